// Loaded before `npm run test:faults`. From then on, every test rig's daemon has a PostgreSQL database.
import { shared } from "../support/daemon.js";
import { startPostgres } from "../../scripts/local-postgres.js";

export const SEED = Number(process.env.FAULT_SEED ?? 7);

export async function mochaGlobalSetup() {
  shared.postgres = await startPostgres();
}

export async function mochaGlobalTeardown() {
  await shared.postgres?.remove();
}

/** `npm test` loads every file under test/ and has no PostgreSQL, so these suites exist only in the other run. */
export function describeFaults(name, suite) {
  if (process.env.npm_lifecycle_event === "test:faults") describe(name, suite);
}
