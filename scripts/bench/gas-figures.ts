// The receipt gas of a gated deposit(uint256), minus that of the same deposit ungated, and the same for a bounded transfer.
import { id, Interface, Wallet, ZeroAddress, type ContractTransactionResponse, type Overrides } from "ethers";
import { network } from "hardhat";
import type { CallInput } from "../../src/attestation/call.js";
import { createAttesterSet, fromChain } from "../../src/chains/evm/attester-sets.js";
import { mine } from "../../src/chains/evm/transaction.js";
import type { BindingStruct } from "../../src/chains/evm/typechain/contracts/PolicyWallet.js";
import { PolicyWalletFactory__factory } from "../../src/chains/evm/typechain/factories/contracts/PolicyWalletFactory__factory.js";
import { PolicyWallet__factory } from "../../src/chains/evm/typechain/factories/contracts/PolicyWallet__factory.js";
import { WalletDelegate__factory } from "../../src/chains/evm/typechain/factories/contracts/WalletDelegate__factory.js";
import { ExampleDollar__factory } from "../../src/chains/evm/typechain/factories/contracts/examples/ExampleDollar__factory.js";
import {
  FixedRegistryDeposits__factory,
  GatedDeposits__factory,
  PolicyRegistry__factory,
  PredicateDeposits__factory,
  UngatedDeposits__factory,
  WhoOnlyDeposits__factory,
  type ExampleDollar,
} from "../../src/chains/evm/typechain/index.js";
import { predicateAttestation } from "../../src/dialects/predicate/attestation.js";
import { attest, compile, encodeIntent, templateIdToBytes32, type Attestation } from "../../src/index.js";

const AMOUNT = 1000n;
/** Calldata costs less where a byte happens to be zero, so a figure is the dearest of this many calls. */
const CALLS = 16;
/** A nonce with no zero byte in its top ten, as the dearest case. The calls count up from it. */
const FIRST_NONCE = 0x1122334455667788_99aa_01n;

/** The clock and the salts are fixed too, so every run sends the same bytes. */
const TIME = 1_800_000_000;

const { ethers } = await network.create({ override: { initialDate: new Date(TIME * 1000) } });
const sender = await ethers.provider.getSigner(0);
const policy = compile(
  "name bench intent { cap: uint } evidence { amount: uint } requires { evidence.amount <= intent.cap }",
);
const intent = { cap: AMOUNT };
const registry = await new PolicyRegistry__factory(sender).deploy();
await registry.registerTemplate(policy.bytecode);

async function gasOf(sending: Promise<ContractTransactionResponse>): Promise<number> {
  return Number((await mine("deposit", (): typeof sending => sending)).gasUsed);
}

const ungated = await new UngatedDeposits__factory(sender).deploy();
const ungatedFirst = await gasOf(ungated.deposit(AMOUNT, { value: AMOUNT }));
const ungatedSteady = await gasOf(ungated.deposit(AMOUNT, { value: AMOUNT }));

interface Gate {
  readonly address: string;
  deposit(attestation: Attestation): Promise<ContractTransactionResponse>;
}

type Deploy = (setId: number) => Promise<Gate>;
type Factory = typeof GatedDeposits__factory | typeof FixedRegistryDeposits__factory | typeof WhoOnlyDeposits__factory;

const intentHash = encodeIntent(policy, intent).hash;

function termsOf(setId: number): BindingStruct {
  return { templateId: templateIdToBytes32(policy.id), intentHash, intentSigner: ZeroAddress, setId, maxLifetime: 600 };
}

async function attestation(call: CallInput, signers: string[], index: bigint): Promise<Attestation> {
  const result = await attest({
    provider: ethers.provider,
    intent,
    evidence: { amount: AMOUNT },
    call,
    signers,
    nonce: FIRST_NONCE + index,
    time: TIME,
    salt: id(`salt ${index}`),
  });
  if (result.attestation === undefined) throw new Error("the benchmark's call was denied");
  return result.attestation;
}

function native(Gated: Factory): Deploy {
  return async (setId: number): Promise<Gate> => {
    const gated = await new Gated(sender).deploy(registry, termsOf(setId));
    return {
      address: await gated.getAddress(),
      deposit: ({ packed }: Attestation): ReturnType<Gate["deposit"]> =>
        gated.deposit(AMOUNT, packed, { value: AMOUNT }),
    };
  };
}

async function behindPredicate(setId: number): Promise<Gate> {
  const gated = await new PredicateDeposits__factory(sender).deploy(
    registry,
    `${policy.id}:${setId}:600:${intentHash}`,
  );
  return {
    address: await gated.getAddress(),
    deposit: (attestation: Attestation): ReturnType<Gate["deposit"]> =>
      gated.deposit(AMOUNT, predicateAttestation(attestation), { value: AMOUNT }),
  };
}

async function overhead(
  deploy: Deploy,
  threshold: number,
  size: number,
  whoOnly = false,
): Promise<{ first: number; steady: number }> {
  const keys = Array.from({ length: size }, (_: unknown, index: number): string => id(`attester ${index}`));
  const members = keys.map((key: string): ReturnType<typeof fromChain> => fromChain(new Wallet(key).address)).sort();
  const gate = await deploy((await createAttesterSet(registry, threshold, members)).setId);
  const data = new Interface(["function deposit(uint256)"]).encodeFunctionData("deposit", [AMOUNT]);
  const call = { client: gate.address, from: sender.address, ...(whoOnly ? { whoOnly } : { value: AMOUNT, data }) };

  const used: number[] = [];
  for (let index = 0n; index <= CALLS; index++)
    used.push(await gasOf(gate.deposit(await attestation(call, keys, index))));
  const [first = Number.NaN, ...later] = used;
  return { first: first - ungatedFirst, steady: Math.max(...later) - ungatedSteady };
}

interface BoundedTransfer {
  readonly token: ExampleDollar;
  readonly call: { to: string; value: bigint; data: string };
  readonly bounds: { asset: string; amount: bigint }[];
}

/** Both balances stay above zero, so each transfer writes storage at the same price. */
async function boundedTransfer(wallet: string): Promise<BoundedTransfer> {
  const token = await new ExampleDollar__factory(sender).deploy();
  for (const holder of [wallet, sender]) await token.mint(holder, 10n * AMOUNT);
  const [to, data] = [
    await token.getAddress(),
    token.interface.encodeFunctionData("transfer", [sender.address, AMOUNT]),
  ];
  return { token, call: { to, value: 0n, data }, bounds: [{ asset: to, amount: AMOUNT }] };
}

/** What a vault wallet pays to have the chain bound one token: a transfer through its delegate, minus the same transfer sent plainly. */
async function boundFigures(): Promise<{ oneBound: number; firstBound: number }> {
  const wallet = new Wallet(id("wallet"), ethers.provider);
  const { token, call, bounds } = await boundedTransfer(wallet.address);
  const delegate = await new WalletDelegate__factory(sender).deploy();
  await sender.sendTransaction({ to: wallet, value: 10n ** 18n });

  const plain = await gasOf(token.connect(wallet).transfer(sender, AMOUNT));

  const bounded = async (overrides: Overrides): Promise<number> =>
    (await gasOf(WalletDelegate__factory.connect(wallet.address, wallet).executeWithin([call], bounds, overrides))) -
    plain;
  const authorization = await wallet.authorize({ address: await delegate.getAddress(), nonce: 2 });
  const firstBound = await bounded({ type: 4, authorizationList: [authorization] });
  return { oneBound: await bounded({}), firstBound };
}

/** The same for a contract wallet: `executeWithin` with one bound, minus `execute`. */
async function contractBoundFigure(): Promise<number> {
  const key = id("attester 0");
  const { setId } = await createAttesterSet(registry, 1, [fromChain(new Wallet(key).address)]);
  const factory = await new PolicyWalletFactory__factory(sender).deploy();
  await factory.createWallet(sender, ZeroAddress, [], 0);
  const client = await factory.walletAddress(sender, ZeroAddress, [], 0);
  const wallet = PolicyWallet__factory.connect(client, sender);
  await wallet.bindPolicy(registry, termsOf(setId), "0x");
  const { token, call, bounds } = await boundedTransfer(client);
  const attested = async (index: bigint, to: string, data: string): Promise<string> =>
    (await attestation({ client, from: sender.address, to, data }, [key], index)).packed;
  const plain = async (index: bigint): Promise<number> =>
    gasOf(wallet.execute(token, 0n, call.data, await attested(index, call.to, call.data)));
  // The first call pays for a new word of nonces.
  await plain(0n);
  const batch = WalletDelegate__factory.createInterface().encodeFunctionData("executeWithin", [[call], bounds]);
  return (await gasOf(wallet.executeWithin([call], bounds, await attested(1n, client, batch)))) - (await plain(2n));
}

const single = await overhead(native(GatedDeposits__factory), 1, 1);
export const GAS_FIGURES = {
  single: single.steady,
  firstCall: single.first,
  singleFixedRegistry: (await overhead(native(FixedRegistryDeposits__factory), 1, 1)).steady,
  whoOnly: (await overhead(native(WhoOnlyDeposits__factory), 1, 1, true)).steady,
  predicateCompat: (await overhead(behindPredicate, 1, 1)).steady,
  quorum2of3: (await overhead(native(GatedDeposits__factory), 2, 3)).steady,
  quorum3of5: (await overhead(native(GatedDeposits__factory), 3, 5)).steady,
  quorum7of10: (await overhead(native(GatedDeposits__factory), 7, 10)).steady,
  ...(await boundFigures()),
  oneBoundContract: await contractBoundFigure(),
  ungatedDeposit: ungatedSteady,
};
