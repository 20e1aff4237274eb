import { buildModule, type ContractFuture, type IgnitionModuleBuilder } from "@nomicfoundation/ignition-core";

/** The example clients, owned by the first account unless `owner` is given. They refuse every gated call until they are bound. */
export default buildModule(
  "Examples",
  (m: IgnitionModuleBuilder): Record<"token" | "vault", ContractFuture<string>> => {
    const owner = m.getParameter("owner", m.getAccount(0));
    const name = m.getParameter("name", "Gated token");
    const symbol = m.getParameter("symbol", "GATE");
    const supply = m.getParameter("supply", 10n ** 24n);
    return { token: m.contract("GatedToken", [name, symbol, owner, supply]), vault: m.contract("GatedVault", [owner]) };
  },
);
