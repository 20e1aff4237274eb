# The attester daemon. docs/daemon.md says how to run it.
FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
# Installing builds the package. The second install leaves only what it needs to run, at the locked versions.
RUN npm ci && npm ci --omit=dev --ignore-scripts && rm -rf node_modules/@foundry-rs

FROM node:24-bookworm-slim
WORKDIR /app
COPY --from=build /source/package.json ./
COPY --from=build /source/node_modules node_modules
COPY --from=build /source/dist dist
RUN ln -s /app/dist/bin/policy-engine.cjs /usr/local/bin/policy-engine && install -d -o node -g node /data

ENV NODE_ENV=production DATABASE_URL=/data/policy-engine.db POLICY_ENGINE_HOST=0.0.0.0 PORT=3200
USER node
WORKDIR /data
VOLUME /data
EXPOSE 3200
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/healthz`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["policy-engine"]
CMD ["serve"]
