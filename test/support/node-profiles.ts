// What real nodes and providers do that Anvil does not, from each one's docs and source. `node.ts` acts these out.

const error = (code, message, data = undefined) => ({ error: { code, message, data } });

/** geth with its defaults: core/txpool/errors.go, internal/ethapi and eth/filters. */
const GETH = {
  keptStates: 128,
  finalizedLag: 95,
  maxGas: 2 ** 24,
  minTip: 1n,
  says: {
    noState: () => error(-32000, "historical state 4b3f9c is not available"),
    noBlock: () => error(-32000, "header not found"),
    known: () => error(-32000, "already known"),
    lowTip: (tip, least) =>
      error(-32000, `transaction gas price below minimum: gas tip cap ${tip}, minimum needed ${least}`),
    highGas: (gas) => error(-32000, `transaction gas limit too high (cap: 16777216, tx: ${gas})`),
    oversized: (size) => error(-32000, `oversized data: transaction size ${size}, limit 131072`),
    invalidOpcode: () => error(-32000, "invalid opcode: INVALID"),
  },
};

export const PROFILES = {
  geth: GETH,

  /** `reth --full`: the book's page on pruning, and rpc-eth-types' errors. */
  reth: {
    ...GETH,
    keptStates: 10_064,
    keptLogs: 10_064,
    // It reads a block's receipts only if the block's bloom matches the query.
    refusesOnlyMatches: true,
    maxRange: 100_000,
    says: {
      ...GETH.says,
      noState: (block) => error(-32603, `state at block #${block} is pruned`),
      noLogs: () => error(4444, "pruned history unavailable"),
      noBlock: (block) => error(-32001, `block not found: 0x${block.toString(16)}`),
      range: () => error(-32602, "query exceeds max block range 100000"),
      lowTip: () => error(-32000, "transaction underpriced"),
      highGas: () => error(-32003, "gas limit too high"),
      invalidOpcode: () => error(-32003, "EVM error: InvalidFEOpcode"),
    },
  },

  /** Besu with Bonsai: its options' reference, and RpcErrorType. Its pool's least price is set above what it suggests. */
  besu: {
    ...GETH,
    keptStates: 512,
    maxRange: 5000,
    minTip: 1_500_000_000n,
    says: {
      ...GETH.says,
      noState: () => error(-32000, "World state unavailable"),
      noBlock: () => error(-32000, "Block not found"),
      range: () => error(-32005, "Requested range exceeds maximum RPC range limit"),
      known: () => error(-32000, "Known transaction"),
      lowTip: () => error(-32009, "Gas price below configured minimum gas price"),
      highGas: () => error(-32005, "Transaction gas limit cap exceeded"),
      invalidOpcode: () => error(-32000, "Transaction processing could not be completed due to an exception"),
    },
  },

  /**
   * Nitro behind a provider: Arbitrum's pages on block numbers and on RPC methods. Anvil's own blocks stand for L1's, since their
   * number is what a contract sees. The sequencer has no pool.
   */
  arbitrum: {
    ...GETH,
    firstBlock: 400_000_000,
    blocksPerParent: 48,
    finalizedLag: 4000,
    maxGas: 32_000_000,
    minTip: 0n,
    maxRange: 10_000,
    hasNoPool: true,
    says: {
      ...GETH.says,
      noState: () => error(-32000, "missing trie node 4b3f9c (path ) state 0x4b3f9c is not available"),
      range: (size) => error(-32602, `range ${size} exceeds limit of 10000`),
      gap: (nonce, next) => error(-32000, `nonce too high: address 0x00, tx: ${nonce} state: ${next}`),
    },
  },

  /** op-geth on Base: the OP Stack's specs on fees, and Base's on Flashblocks, whose receipts come before their blocks. */
  "op-stack": { ...GETH, finalizedLag: 600, receiptFields: { l1Fee: "0x38d7ea4c68000" }, preconfirms: true },

  /** A free plan, as Alchemy's docs on throughput and on eth_getLogs have it, in front of geth nodes that are not in step. */
  provider: {
    ...GETH,
    maxRange: 10,
    backendLags: [0, 0, 2, 0, 0, 1, 0],
    throttlesEvery: 150,
    says: {
      ...GETH.says,
      range: () => ({
        status: 400,
        ...error(-32600, "Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range."),
      }),
      throttled: () => ({ status: 429, ...error(429, "Your app has exceeded its compute units per second capacity.") }),
    },
  },
};
