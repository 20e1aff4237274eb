// What `dev` prints about the sandbox that it has started.
import type { Role } from "../../api/types.js";
import type { Examples } from "./examples.js";

export interface SandboxInfo {
  readonly url: string;
  /** It signs in as the admin. */
  readonly dashboard: string;
  readonly rpcUrl: string;
  readonly chainId: number;
  readonly registry: string;
  readonly walletFactory: string;
  readonly walletDelegate: string;
  /** A token that anyone can mint, and a router that buys it for ether. */
  readonly market: Readonly<Record<"dollar" | "router", string>>;
  /** The private key of the funded account that owns the examples. It is Anvil's first, and known to all. */
  readonly ownerKey: string;
  readonly tenantId: string;
  readonly attester: string;
  /** The attester set of the examples. */
  readonly setId: number;
  readonly threshold: number;
  readonly keys: Readonly<Record<Exclude<Role, "peer">, string>>;
  /** The other members of the set, if it has any. */
  readonly peers: readonly PeerInfo[];
  readonly examples: Examples["addresses"];
  readonly database: string;
  readonly masterSecret: string;
}

export interface PeerInfo extends Pick<SandboxInfo, "url" | "attester" | "keys" | "database"> {
  readonly name: string;
  readonly pid: number;
}
