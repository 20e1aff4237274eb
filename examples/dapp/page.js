import {
  BrowserProvider,
  Contract,
  hexlify,
  isAddress,
  JsonRpcProvider,
  keccak256,
  parseEther,
  randomBytes,
} from "./ethers.js";

const { wallet, chainId, devRpcUrl } = await (await fetch("settings.json")).json();
const ABI = ["function execute(address to, uint256 value, bytes data, bytes attestation)"];
const REQUEST =
  "address client,address from,bool whoOnly,address to,uint256 value,bytes32 dataHash,uint40 expiry,bytes32 nonce";

const form = document.querySelector("form");
const button = form.querySelector("button");
const show = (id, text) => (document.getElementById(id).textContent = text);

/** The browser's wallet. Without one, under `dev`, the local chain's first account. */
async function connect() {
  if (window.ethereum === undefined && devRpcUrl === undefined) throw new Error("This browser has no wallet.");
  const provider = window.ethereum ? new BrowserProvider(window.ethereum) : new JsonRpcProvider(devRpcUrl);
  if (String((await provider.getNetwork()).chainId) !== chainId)
    throw new Error(`Switch your wallet to chain ${chainId}.`);
  provider.pollingInterval = 500;
  return provider.getSigner();
}

/** The sender's consent to this one request. With a bundler, `signRequest` of policy-engine/sdk does this. */
async function consent(signer, to, value) {
  const terms = { expiry: Math.floor(Date.now() / 1000) + 600, nonce: hexlify(randomBytes(32)) };
  const fields = REQUEST.split(",").map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] }));
  const signature = await signer.signTypedData(
    { name: "PolicyClient", version: "1", chainId, verifyingContract: wallet },
    { AttestationRequest: fields },
    { client: wallet, from: signer.address, whoOnly: false, to, value, dataHash: keccak256("0x"), ...terms },
  );
  return { ...terms, signature };
}

async function pay(to, amount) {
  if (!isAddress(to) || !to.startsWith("0x")) throw new Error("To: expected an address.");
  if (!/^\d+(\.\d{1,18})?$/.test(amount)) throw new Error("Amount: write digits, with a point and up to 18 places.");
  const [signer, value] = [await connect(), parseEther(amount)];

  show("step", "Asking the attester…");
  const request = { from: signer.address, to, value: String(value), callerSignature: await consent(signer, to, value) };
  const response = await fetch("attest", { method: "POST", body: JSON.stringify(request) });
  const { error, decision, reasons, attestation } = await response.json();
  if (!response.ok) throw new Error(error);
  if (decision !== "pass") {
    show("step", decision === "review" ? "It waits for a person to approve it" : "The policy denied it");
    const items = reasons.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
    return document.getElementById("reasons").replaceChildren(...items);
  }

  show("step", "It passed. Sending…");
  const transaction = await new Contract(wallet, ABI, signer).execute(to, value, "0x", attestation);
  show("hash", transaction.hash);
  show("step", `It passed, and was mined in block ${(await transaction.wait()).blockNumber}`);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  for (const id of ["error", "step", "reasons", "hash"]) show(id, "");
  button.disabled = true;
  try {
    await pay(form.elements.to.value.trim(), form.elements.amount.value.trim());
  } catch (error) {
    show("step", "");
    show("error", error.shortMessage ?? error.message);
  }
  button.disabled = false;
});
show("wallet", wallet);
button.disabled = false;
