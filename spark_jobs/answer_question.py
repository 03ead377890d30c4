"""Answers the question from the form of hinflow_query."""

from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.stages.questions import answer_question

if __name__ == "__main__":
    serve(answer_question)
