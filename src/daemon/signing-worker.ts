// The other end of signing-thread.ts. The build gives it a file of its own.
import { parentPort } from "node:worker_threads";
import { signDigest } from "../attestation/signature.js";
import { accelerate } from "./native.js";
import type { SigningOrder } from "./signing-thread.js";

void accelerate().then((): void => {
  parentPort?.on("message", ({ key, digests }: SigningOrder): void => {
    parentPort?.postMessage(digests.map((digest: SigningOrder["digests"][number]): string => signDigest(digest, key)));
  });
});
