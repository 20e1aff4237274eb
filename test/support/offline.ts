// Requests that need no chain.
import { id, Wallet } from "ethers";
import { attest, compile, encodeIntent } from "../../src/index.js";

export const KEYS = ["one", "two", "three"].map((name) => id(name));
export const MEMBERS = KEYS.map((key) => new Wallet(key).address);
export const [CLIENT, SENDER, REGISTRY] = ["c1", "5e", "4e"].map((byte) => `0x${byte.repeat(20)}`);
/** 2026-01-31T13:14:15Z, a Saturday. */
export const TIME = 1_769_865_255;

export function attestOffline(source, { intent = {}, binding = {}, call = {}, ...rest } = {}) {
  const policy = compile(source);
  const terms = {
    registry: REGISTRY,
    templateId: policy.id,
    epoch: 3,
    maxLifetime: 600,
    setId: 7,
    setVersion: 2,
    threshold: 2,
    members: MEMBERS,
  };
  return attest({
    policy,
    intent,
    binding: {
      ...terms,
      intentHash: "intentHash" in binding ? undefined : encodeIntent(policy, intent).hash,
      ...binding,
    },
    call: { chainId: 8453, client: CLIENT, from: SENDER, ...(call.whoOnly ? {} : { data: "0x" }), ...call },
    signers: KEYS.slice(0, 2),
    time: TIME,
    ...rest,
  });
}

/** The request behind test/fixtures/receipt-v1.json. */
export function attestGolden(changes = {}) {
  const source = `name golden call pay(uint256 amount) intent { cap: uint }
    evidence { amount: uint from call.args.amount  day: date from now.date  big: int } requires { evidence.amount <= intent.cap }`;
  const data = `${id("pay(uint256)").slice(0, 10)}${"2a".padStart(64, "0")}`;
  return attestOffline(source, {
    intent: { cap: 100 },
    evidence: { big: 2n ** 53n + 1n },
    call: { data, value: 5 },
    nonce: 0x0102n,
    salt: id("salt"),
    ...changes,
  });
}

/** The error that a promise is rejected with. */
export const rejection = (promise) =>
  promise.then(
    () => Promise.reject(new Error("it was not rejected")),
    (error) => error,
  );
