// Under `dev`: makes a policy wallet, funds and binds it, and writes the server's settings to dapp.json.
import { readFileSync, writeFileSync } from "node:fs";
import { hexlify, JsonRpcProvider, parseEther, randomBytes, ZeroAddress } from "ethers";
import {
  compile,
  encodeIntent,
  PolicyRegistry__factory,
  PolicyWallet__factory,
  PolicyWalletFactory__factory,
  templateIdToBytes32,
} from "policy-engine";
import { AttesterClient } from "policy-engine/sdk";

const dev = JSON.parse(readFileSync("dev.json", "utf8"));
const provider = new JsonRpcProvider(dev.rpcUrl, undefined, { pollingInterval: 100 });
const owner = await provider.getSigner(0);
const mined = async (sending) => (await sending).wait();

const factory = PolicyWalletFactory__factory.connect(dev.walletFactory, owner);
const setup = [owner.address, ZeroAddress, [], hexlify(randomBytes(32))];
const wallet = await factory.walletAddress(...setup);
await mined(factory.createWallet(...setup));
await mined(owner.sendTransaction({ to: wallet, value: parseEther("10") }));

const policy = compile(readFileSync(new URL("wallet.template", import.meta.url), "utf8"));
const intent = encodeIntent(policy, {
  max_value: parseEther("1"),
  daily_cap: parseEther("5"),
  blocked: ["0x000000000000000000000000000000000000dEaD"],
});
await mined(PolicyRegistry__factory.connect(dev.registry, owner).registerTemplate(policy.bytecode));
const binding = {
  templateId: templateIdToBytes32(policy.id),
  intentHash: intent.hash,
  intentSigner: ZeroAddress,
  setId: dev.setId,
  maxLifetime: 600,
};
await mined(PolicyWallet__factory.connect(wallet, owner).bindPolicy(dev.registry, binding, intent.bytes));

for (const { url, keys } of [...dev.peers, dev])
  await new AttesterClient({ url, apiKey: keys.admin }).enrolClient({ address: wallet, name: "dapp" });
// The key speaks for no caller, so each request needs the signature of whoever is at the page.
const admin = new AttesterClient({ url: dev.url, apiKey: dev.keys.admin });
const { secret } = await admin.createKey({ owner: "dapp", role: "requester", clients: [wallet] });

const settings = { url: dev.url, apiKey: secret, rpcUrl: dev.rpcUrl, wallet, devRpcUrl: dev.rpcUrl };
writeFileSync("dapp.json", JSON.stringify(settings, null, 2), { mode: 0o600 });
provider.destroy();
console.log(`wallet=${wallet}`);
