// Deploys the vault, and puts it under the policy.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { ContractFactory, ZeroAddress } from "ethers";
import {
  compile,
  encodeIntent,
  parseJson,
  PolicyRegistry__factory,
  standardRegistryAddress,
  templateIdToBytes32,
} from "policy-engine";
import solc from "solc";
import { attester, signer } from "./connect.mjs";

const inProject = (path) => new URL(`../${path}`, import.meta.url);
const mined = async (sending) => (await sending).wait();

function buildVault() {
  const sources = { "Vault.sol": { content: readFileSync(inProject("contracts/Vault.sol"), "utf8") } };
  const settings = {
    optimizer: { enabled: true },
    outputSelection: { "Vault.sol": { Vault: ["abi", "evm.bytecode.object"] } },
  };
  const { resolve } = createRequire(import.meta.resolve("policy-engine"));
  const input = JSON.stringify({ language: "Solidity", sources, settings });
  const output = JSON.parse(
    solc.compile(input, { import: (path) => ({ contents: readFileSync(resolve(path), "utf8") }) }),
  );
  const errors = (output.errors ?? []).filter(({ severity }) => severity === "error");
  if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join("\n"));
  const { abi, evm } = output.contracts["Vault.sol"].Vault;
  return new ContractFactory(abi, evm.bytecode.object, signer);
}

const files = readdirSync(inProject("policy"), { recursive: true }).filter((name) => /\.\w+$/.test(name));
const policy = compile(Object.fromEntries(files.map((name) => [name, readFileSync(inProject(`policy/${name}`))])));
const intent = encodeIntent(policy, parseJson(readFileSync(inProject("intent.json"), "utf8")));
const [factory, me] = [buildVault(), await attester.me()];

const registry = PolicyRegistry__factory.connect(
  process.env.POLICY_ENGINE_REGISTRY || standardRegistryAddress(),
  signer,
);
if ((await registry.getDeployedCode()) === null)
  throw new Error("There is no registry there. Run `npx policy-engine deploy`.");
await mined(registry.registerTemplate(policy.bytecode));
const { logs } = await mined(registry.createAttesterSet(1, [me.attester]));
const { setId } = registry.interface.parseLog(logs.at(-1)).args;

const vault = await (await factory.deploy()).waitForDeployment();
const binding = {
  templateId: templateIdToBytes32(policy.id),
  intentHash: intent.hash,
  intentSigner: ZeroAddress,
  setId,
  maxLifetime: 600,
};
await mined(vault.bindPolicy(registry.target, binding, intent.bytes));

const { chainId } = await signer.provider.getNetwork();
const { problem } = await attester.enrolClient({ address: vault.target, chainId, name: "vault" });
if (problem !== null) console.error(`The daemon cannot serve it yet: ${problem}`);
console.log(`policy_template_id=${policy.id}\nset_id=${setId}\nvault=${vault.target}`);
