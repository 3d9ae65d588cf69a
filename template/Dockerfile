# Debian, because Temporal's worker needs glibc.
FROM node:24.21.0-bookworm-slim

# The worker's TLS trusts the system's authorities, which this image lacks. The health checks use curl.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates curl && rm -rf /var/lib/apt/lists/*

RUN install -d -o node -g node /app
WORKDIR /app
USER node

COPY --chown=node:node package*.json ./
COPY --chown=node:node vendor vendor
RUN npm ci --omit=dev && npm cache clean --force
COPY --chown=node:node . .

ENV NODE_ENV=production PATH=/app/node_modules/.bin:$PATH
CMD ["perdure", "worker", "src/graph.ts"]
