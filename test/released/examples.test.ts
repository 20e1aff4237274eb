import { writeFileSync } from "node:fs";
import { expect } from "chai";
import ts from "typescript";
import * as library from "../../src/index.js";
import * as sdk from "../../src/sdk/index.js";

const OPTIONS = { strict: true, skipLibCheck: true, noEmit: true, module: ts.ModuleKind.NodeNext, types: ["node"] };
/** What an example may use without making it. */
const GIVEN = `
  import type { Provider, Signer } from "ethers";
  import type { GatedVault, Policy, PolicyRegistry } from "policy-engine";
  declare const provider: Provider, signer: Signer, policy: Policy, registry: PolicyRegistry, vault: GatedVault;
  declare const attester: AttesterClient;
  declare const apiKey: string, attesterAddress: string, client: string, data: string, from: string;
  declare const privateKey: string, receiptText: string;`;

describe("the package's exports @deep", () => {
  const names = {
    "dist/index.d.ts": Object.keys(library),
    "dist/sdk/index.d.ts": Object.keys(sdk),
    "dist/sdk/ethers.d.ts": ["ethersSigner"],
    "dist/sdk/viem.d.ts": ["viemAccount"],
  };
  const examples = new Map();
  before(() => {
    const program = ts.createProgram(Object.keys(names), OPTIONS);
    const checker = program.getTypeChecker();
    for (const [file, exported] of Object.entries(names)) {
      for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))) {
        if (!exported.includes(symbol.name)) continue;
        // A generated class has its comment where it is exported.
        const isAlias = symbol.flags & ts.SymbolFlags.Alias;
        const places = isAlias
          ? [symbol.declarations[0].parent.parent, ...checker.getAliasedSymbol(symbol).declarations]
          : symbol.declarations;
        const tag = places.flatMap(ts.getJSDocTags).find(({ tagName }) => tagName.text === "example");
        examples.set(symbol.name, tag?.comment);
      }
    }
  });

  it("each have an example", () => {
    expect(
      Object.values(names)
        .flat()
        .filter((name) => examples.get(name) === undefined),
    ).to.deep.equal([]);
  });

  it("have examples that compile", () => {
    const imports = [
      `import { ${Object.keys(library)} } from "policy-engine";`,
      `import { ${Object.keys(sdk).filter((name) => !(name in library))} } from "policy-engine/sdk";`,
      'import { ethersSigner } from "policy-engine/sdk/ethers";',
      'import { viemAccount } from "policy-engine/sdk/viem";',
    ];
    const blocks = [...examples.values()].map((example) => `{\n${example}\n}`);
    writeFileSync("cache/examples.ts", [...imports, GIVEN, ...blocks].join("\n"));
    const diagnostics = ts.getPreEmitDiagnostics(ts.createProgram(["cache/examples.ts"], OPTIONS));
    expect(diagnostics.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).to.deep.equal([]);
  });
});
