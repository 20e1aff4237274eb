import { AbiCoder } from "ethers/abi";
import { PolicyEngineError } from "../error.js";
import type { CallDeclaration, Parameter } from "../template/tree.js";
import type { Hex } from "../values/hex.js";
import { abridge, alternatives } from "../values/text.js";

export interface DecodedCall {
  readonly declaration: CallDeclaration;
  readonly values: readonly unknown[];
}

/**
 * Decodes calldata by the policy's own declarations. It must encode back to the same bytes: otherwise a contract could
 * read something in it that the policy did not.
 */
export function decodeCalldata(declarations: readonly CallDeclaration[], data: Hex): DecodedCall {
  const selector = data.slice(0, 10);
  const declaration = declarations.find((each: CallDeclaration): boolean => each.selector === selector);
  if (declaration === undefined) {
    const known = declarations.map((each: CallDeclaration): string => each.signature);
    const given = data === "0x" ? "it is empty, which" : `its selector, ${selector},`;
    throw new PolicyEngineError(`${given} does not match ${abridge(alternatives(known), 400)}`);
  }
  const types = declaration.parameters.map((parameter: Parameter): string => parameter.type);
  const body = `0x${data.slice(10)}`;
  const coder = AbiCoder.defaultAbiCoder();
  let cause: unknown;
  try {
    const values = coder.decode(types, body).toArray(true) as unknown[];
    if (coder.encode(types, values) === body) return { declaration, values };
  } catch (error: unknown) {
    cause = error;
  }
  throw new PolicyEngineError(
    `it is not the exact ABI encoding of the arguments of ${abridge(declaration.signature, 400)}`,
    { cause },
  );
}
