import { secp256k1 } from "@noble/curves/secp256k1.js";
import { Option, type Usage } from "clipanion";
import { encryptKeystoreJson } from "ethers";
import { addressOfKey } from "../../attestation/signature.js";
import { checksummed } from "../../values/address.js";
import { toHex } from "../../values/hex.js";
import { BaseCommand } from "../command.js";
import { writeAtomically } from "../files.js";
import { newPassword, PASSWORD_VARIABLE } from "../password.js";

export class KeygenCommand extends BaseCommand {
  static override paths = [["keygen"]];
  static override usage: Usage = {
    category: "Attestations",
    description: "Make an attester key in an encrypted keystore, and print its address",
    details: `The password comes from $${PASSWORD_VARIABLE}, or is asked for. An existing file is never replaced.`,
    examples: [["Make a key", "$0 keygen --out attester.keystore.json"]],
  };

  out = Option.String("--out", "attester.keystore.json", {
    description: "Where to write it. Default: attester.keystore.json",
  });

  protected async perform(): Promise<boolean> {
    const password = await newPassword();
    const key = secp256k1.utils.randomSecretKey();
    const address = checksummed(addressOfKey(key));
    const keystore = await encryptKeystoreJson({ address, privateKey: toHex(key) }, password);
    writeAtomically("keystore", this.out, `${keystore}\n`, { secret: true, fresh: true });
    this.report({ address, keystore: this.out });
    return true;
  }
}
