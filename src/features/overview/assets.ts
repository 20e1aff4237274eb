// Reads an asset's symbol, and how many decimals make a whole unit of the asset.
import { Contract } from "ethers";
import type { Asset } from "../../api/types.js";
import type { Chain } from "../../chains/chain.js";
import { isMissingFunction, onChain } from "../../chains/evm/errors.js";
import { evmProvider } from "../../chains/evm/family.js";
import { knownChain } from "../../chains/evm/known-chains.js";
import { ZERO_ADDRESS, type Address } from "../../values/address.js";

const ABI = ["function symbol() view returns (string)", "function decimals() view returns (uint256)"];
/** A uint256 has 78 digits. */
const MOST_DECIMALS = 77n;

export async function assetOf(chain: Chain, address: Address): Promise<Asset> {
  if (address === ZERO_ADDRESS) return { symbol: knownChain(chain.chainId).coin ?? null, decimals: 18 };
  const view = await chain.look();
  const token = new Contract(address, ABI, evmProvider(view.node));
  const ask = (name: string): Promise<unknown> =>
    token
      .getFunction(name)
      .staticCall()
      .catch((error: unknown): undefined => {
        if (isMissingFunction(error)) return undefined;
        throw error;
      });
  return view.once(`asset ${address}`, (): Promise<Asset> =>
    onChain("read the token", async (): Promise<Asset> => {
      const [symbol, decimals] = await Promise.all([ask("symbol"), ask("decimals")]);
      return {
        // The symbol is shown beside an amount, so it must not look like part of a number.
        symbol:
          typeof symbol === "string" && /^[A-Za-z0-9][\w.+-]{0,15}$/.test(symbol) && /[A-Za-z]/.test(symbol)
            ? symbol
            : null,
        decimals: typeof decimals === "bigint" && decimals <= MOST_DECIMALS ? Number(decimals) : null,
      };
    }),
  );
}
