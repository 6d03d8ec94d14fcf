name: solvencia

x-solvencia: &solvencia
  image: solvencia
  build: { context: .., dockerfile: infra/Dockerfile }
  environment: &environment
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?choose one}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?choose one}
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_REGION: us-east-1
    AWS_EC2_METADATA_DISABLED: "true"

services:
  s3:
    image: chrislusf/seaweedfs:4.18
    command: server -dir=/data -filer -s3 -master.telemetry=false -master.volumeSizeLimitMB=256 -volume.max=40
    environment: *environment
    volumes: [s3:/data]

  spark-master:
    <<: *solvencia
    command: spark-class org.apache.spark.deploy.master.Master --host spark-master

  spark-worker:
    <<: *solvencia
    command: spark-class org.apache.spark.deploy.worker.Worker -c 1 -m 1g -d /tmp/work spark://spark-master:7077
    deploy: { replicas: 2 }
    depends_on: [spark-master]

  sample:
    <<: *solvencia
    restart: on-failure # until the S3 server answers
    volumes: [data:/data]
    depends_on: [s3]
    command:
      - sh
      - -ec
      - |
        test -d workspace || solvencia init workspace --sample --policies 20000
        sed -i 's|^uri = .*|uri = "s3://solvencia/lake"|; s|^master = .*|master = "spark://spark-master:7077"|' workspace/solvencia.toml
        python -c "import boto3; s3 = boto3.client('s3'); s3.list_buckets()['Buckets'] or s3.create_bucket(Bucket='solvencia')"

  airflow:
    <<: *solvencia
    command: airflow standalone
    ports: ["127.0.0.1:8080:8080"]
    volumes: [data:/data]
    depends_on:
      sample: { condition: service_completed_successfully }
      spark-worker: { condition: service_started }
    environment:
      <<: *environment
      SOLVENCIA_WORKSPACE: /data/workspace
      AIRFLOW_HOME: /data/airflow
      AIRFLOW__CORE__DAGS_FOLDER: /opt/solvencia/dags
      AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "False"
      AIRFLOW__CORE__LOAD_EXAMPLES: "False"
      AIRFLOW__CORE__PARALLELISM: "2"

volumes:
  s3:
  data:
