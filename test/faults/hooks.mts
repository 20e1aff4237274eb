// Loaded before `npm run test:faults`. From then on, every test rig's daemon has a PostgreSQL database.
import { shared } from "../support/daemon.js";
import { startPostgres } from "../support/postgres.js";

export async function mochaGlobalSetup() {
  shared.postgres = await startPostgres();
}

export async function mochaGlobalTeardown() {
  await shared.postgres?.remove();
}
