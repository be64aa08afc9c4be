name: fairmargin

x-fairmargin: &fairmargin
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    FAIRMARGIN_DATABASE_URL: postgresql://fairmargin@db:5432/fairmargin
    # Apart from the URL, so that no character in it needs escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    # Compiled kernels, so that only the first start has to wait for them.
    - kernels:/home/fairmargin/.cache
  # Longer than the API's 20 seconds for requests in flight, and a worker's 10 for its jobs.
  stop_grace_period: 40s

services:
  db:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: fairmargin
      POSTGRES_DB: fairmargin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - store:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it sets up a new store, the image runs a server that answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fairmargin]
      interval: 2s
      retries: 30
    restart: unless-stopped

  migrate:
    <<: *fairmargin
    command: [migrate]
    depends_on:
      db: {condition: service_healthy}

  api:
    <<: *fairmargin
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    ports:
      # Put a proxy that terminates TLS in front of this.
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/ready', timeout=5)"]
      interval: 10s
      start_period: 5m
    depends_on:
      migrate: {condition: service_completed_successfully}
    restart: unless-stopped

  worker:
    <<: *fairmargin
    command: [worker, --threads, "2"]
    deploy:
      replicas: 2
    depends_on:
      migrate: {condition: service_completed_successfully}
    restart: unless-stopped

volumes:
  store:
  kernels:
