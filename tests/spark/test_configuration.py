from hinflow.analyses.spark.configuration import spark_conf


def test_a_cluster_whose_host_begins_with_local_can_reach_the_driver():
    assert "spark.driver.bindAddress" in spark_conf("local[2,2]")
    assert "spark.driver.bindAddress" not in spark_conf("localspark.example.org")
