"""Starts Spark on loopback, with two executors that are processes of their own."""

import contextlib
import importlib.metadata
import os
import sys
from pathlib import Path
from unittest import mock

# Short jobs gain nothing from the optimising compiler or a parallel collector, and both take long to start.
JVM_OPTIONS = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"


@contextlib.contextmanager
def running_cluster(folder):
    import pyspark
    from pyspark.errors import PySparkRuntimeError
    from pyspark.sql import SparkSession

    # An executor's folder is under SPARK_HOME, which should not be the installed package.
    home = folder / "home"
    home.mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).parent / name)
    (home / "RELEASE").touch()
    variables = {
        "SPARK_HOME": str(home),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "localhost",
        "SPARK_SCALA_VERSION": "2.13",
        "PYSPARK_PYTHON": sys.executable,
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *map(os.path.abspath, filter(None, sys.path))]),
    }
    graphframes = f"io.graphframes:graphframes-spark4_2.13:{importlib.metadata.version('graphframes-py')}"
    settings = {
        "spark.driver.extraJavaOptions": JVM_OPTIONS,
        "spark.executor.extraJavaOptions": JVM_OPTIONS,
        "spark.python.daemon.module": "spark_cluster",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
        "spark.task.maxFailures": "2",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }

    def start(further):
        return SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings | further).getOrCreate()

    with mock.patch.dict(os.environ, variables):
        try:
            session = start({"spark.jars.packages": graphframes})
        except PySparkRuntimeError:  # Spark does not start if it cannot download the JAR, which one test needs.
            session = start({})
    try:
        yield session
    finally:
        session.stop()


if __name__ == "__main__":
    # Spark forks a worker from this process for every step of planning. They need not each import all of this.
    import pandas  # noqa: F401
    import pyspark.sql.pandas.types  # noqa: F401
    from pyspark.daemon import manager

    import anabranch.spark  # noqa: F401

    manager()
