"""What joins hinflow to Airflow: operators, task links and the report pages."""
