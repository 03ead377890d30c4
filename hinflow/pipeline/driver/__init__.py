"""How a stage reaches Spark: spark-submit, and the driver that local stages share."""
