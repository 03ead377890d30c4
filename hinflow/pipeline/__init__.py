"""The stages that the DAGs wire together. Nothing here knows of Airflow, or of the order of stages."""
