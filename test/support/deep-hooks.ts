// Loaded before `npm run test:deep`. The components are built once, and not by each worker that finds none.
import { components } from "./oracles.js";

export async function mochaGlobalSetup() {
  await components();
}
