// What programs rely on. After an addition, run this with UPDATE_SNAPSHOTS=1, and see that the diff takes nothing away.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect } from "chai";
import { Cli } from "clipanion";
import { Interface } from "ethers";
import * as library from "../../src/index.js";
import * as sdk from "../../src/sdk/index.js";
import { openApiDocument } from "../../src/server/openapi.js";
import { ROUTES, STEWARD_ROUTES } from "../../src/server/routes.js";

function matches(name, text) {
  const path = `test/released/${name}`;
  if (process.env.UPDATE_SNAPSHOTS) writeFileSync(path, `${text}\n`);
  expect(`${text}\n`).to.equal(readFileSync(path, "utf8"));
}

const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

/** The types that a module exports, which leave no trace at run time. */
function typesOf(path) {
  const text = readFileSync(path, "utf8");
  const whole = captures(text, /^export type \* from "\.\.(.*)\.js"/gm).map((other) =>
    readFileSync(`src${other}.ts`, "utf8"),
  );
  return [
    ...captures(text, /^export type \{([^}]*)\}/gm).flatMap((list) => list.match(/\w+/g)),
    ...captures(text, /[{,]\s*type (\w+)/g),
    ...whole.flatMap((other) => captures(other, /^export (?:interface|type) (\w+)/gm)),
  ];
}

function methodsOf(prototype) {
  return prototype === Object.prototype
    ? []
    : [...Object.getOwnPropertyNames(prototype), ...methodsOf(Object.getPrototypeOf(prototype))];
}

describe("what is released", () => {
  it("has these exports", () => {
    const hidden = ["constructor", "get", "post", "postOnce", "delete", "poll"];
    const lines = [
      ...Object.keys(JSON.parse(readFileSync("package.json", "utf8")).exports).map((entry) => `entry ${entry}`),
      ...Object.keys(library).map((name) => `policy-engine ${name}`),
      ...typesOf("src/index.ts").map((name) => `policy-engine type ${name}`),
      ...Object.keys(sdk).map((name) => `policy-engine/sdk ${name}`),
      ...typesOf("src/sdk/index.ts").map((name) => `policy-engine/sdk type ${name}`),
      ...methodsOf(sdk.AttesterClient.prototype).flatMap((name) =>
        hidden.includes(name) ? [] : `policy-engine/sdk AttesterClient.${name}`,
      ),
    ];
    matches("exports.txt", lines.sort().join("\n"));
  });

  it("has this OpenAPI document, and these routes of Steward's", () => {
    matches("openapi.json", JSON.stringify(openApiDocument(ROUTES), null, 1));
    matches(
      "steward.txt",
      STEWARD_ROUTES.map(({ name }) => name)
        .sort()
        .join("\n"),
    );
  });

  it("has these ABIs, and this address for the registry", () => {
    const paths = readdirSync("artifacts/contracts", { recursive: true }).filter((path) => path.endsWith(".json"));
    const lines = paths.flatMap((path) => {
      const { contractName, abi } = JSON.parse(readFileSync(`artifacts/contracts/${path}`, "utf8"));
      return new Interface(abi).format().map((line) => `${contractName}: ${line}`);
    });
    matches("abis.txt", [`registry ${library.standardRegistryAddress()}`, ...lines.sort()].join("\n"));
  });

  it("has these commands and flags, each command with an example", async () => {
    const cli = new Cli({ binaryName: "policy-engine" });
    for (const file of readdirSync("src/cli/commands"))
      for (const command of Object.values(await import(`../../src/cli/commands/${file.replace(/ts$/, "js")}`)))
        cli.register(command);
    const lines = cli
      .definitions()
      .flatMap(({ path, usage, options }) => [usage, ...options.map(({ definition }) => `${path} ${definition}`)]);
    for (const { path, examples } of cli.definitions()) expect(examples?.[0][1], path).to.contain(path);
    matches("commands.txt", lines.sort().join("\n"));
  });
});
