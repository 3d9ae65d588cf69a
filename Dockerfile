# Builds Perdure from this source, to serve its examples. `perdure init` gives your own project template/Dockerfile.
# Debian, because Temporal's worker needs glibc.
FROM node:24.21.0-bookworm-slim

# The worker's TLS trusts the system's authorities, which this image lacks. The health checks use curl.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates curl && rm -rf /var/lib/apt/lists/*

RUN install -d -o node -g node /app
WORKDIR /app
USER node

COPY --chown=node:node . .
# This builds too. The development dependencies stay, since the optional peers are among them.
RUN npm ci && npm cache clean --force && ln -s /app/dist/apps/cli/main.js node_modules/.bin/perdure

ENV NODE_ENV=production PATH=/app/node_modules/.bin:$PATH
CMD ["perdure", "worker", "examples/invoice/graph.ts"]
