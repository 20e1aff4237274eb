import { mkdirSync } from "node:fs";
import { expect } from "chai";
import { keccak256, toUtf8Bytes } from "ethers";
import { importer } from "ipfs-unixfs-importer";
import { workspace } from "../support/cli.js";
import { listen } from "../support/listen.js";

const RULES = "package p\r\nallow := true # as it is\r\n";
const CHUNK = 256 * 1024;

/** By the library's profile for the older CIDs, with the two settings that version 1 changes. */
async function referenceCid(content) {
  const options = { profile: "unixfs-v0-2015", cidVersion: 1, rawLeaves: true };
  for await (const { cid } of importer([{ content }], { put: (key) => key }, options)) return String(cid);
}

describe("publish", () => {
  const { succeeds, refuses, write, read, path, list } = workspace();
  before(() => {
    mkdirSync(path("b"));
    write("b/policy.rego", RULES);
    write("b/policy_metadata.json", "");
    write("b/policy_data_metadata.json", "hello world");
  });

  it("writes the CIDs that IPFS gives, with no network", async () => {
    await succeeds("publish b --output cids.json", { spawn: true });
    expect(JSON.parse(read("cids.json"))).to.deep.equal({
      entrypoint: "p.allow",
      policyCid: await referenceCid(toUtf8Bytes(RULES)),
      policyCodeHash: keccak256(toUtf8Bytes(RULES)),
      wasmCid: "",
      schemaCid: "",
      // These two are well known.
      policyMetadataCid: "bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku",
      policyDataMetadataCid: "bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e",
    });
  });

  for (const size of [0, CHUNK, CHUNK + 1, 174 * CHUNK + 1]) {
    it(`does so for an oracle of ${size} bytes`, async () => {
      const bytes = new Uint8Array(size).map((_, index) => index % 251);
      write("b/policy.wasm", bytes);
      expect((await succeeds("publish b")).values.wasmCid).to.equal(await referenceCid(bytes));
      write("b/policy.wasm", "\0asm\r\0\x01\0");
    });
  }

  describe("with a service", () => {
    let service, uploads, reply;
    before(async () => {
      service = await listen(async (request, body, response) => {
        const form = await new Response(body, {
          headers: { "content-type": request.headers["content-type"] },
        }).formData();
        const file = form.get("file");
        uploads.push({
          line: `${request.method} ${request.url}`,
          login: request.headers.authorization,
          network: form.get("network"),
          name: file.name,
        });
        const [status, text] = reply(await referenceCid(new Uint8Array(await file.arrayBuffer())), file);
        response.writeHead(status).end(text);
      });
    });
    beforeEach(() => (uploads = []));
    after(() => service.close());
    const FILES = ["policy.rego", "policy.wasm", "policy_metadata.json", "policy_data_metadata.json"];

    it("pins each file to Kubo", async () => {
      reply = (cid, { name, size }) => [200, `${JSON.stringify({ Name: name, Hash: cid, Size: String(size) })}\n`];
      expect((await succeeds(`publish b --kubo ${service.url.replace("//", "//me:pw@")}`)).values.pinned).to.equal(
        "Kubo",
      );
      expect(uploads.map(({ name }) => name)).to.deep.equal(FILES);
      expect(uploads[0].line).to.match(/^POST \/api\/v0\/add\?cid-version=1&.*raw-leaves=true.*&pin=true$/);
      expect(uploads[0].login).to.equal(`Basic ${btoa("me:pw")}`);
    });

    it("pins each file to Pinata's public network, unless it is told not to", async () => {
      reply = (cid, { name, size }) => [
        200,
        JSON.stringify({ data: { id: "0195", name, cid, size, number_of_files: 1 } }),
      ];
      const env = { PINATA_JWT: "a.b.c", PINATA_UPLOAD_URL: service.url };
      await succeeds("publish b --no-pin", { env });
      await succeeds("publish b", { env });
      expect(uploads).to.deep.equal(
        FILES.map((name) => ({ line: "POST /v3/files", login: "Bearer a.b.c", network: "public", name })),
      );
    });

    const ERRORS = [
      ["Kubo", 500, '{"Message": "no space left", "Code": 0, "Type": "error"}', "Kubo answered 500: no space left"],
      ["Kubo", 403, "403 - Forbidden\n", "Kubo answered 403: 403 - Forbidden"],
      [
        "Kubo",
        200,
        '{"Name": "x", "Bytes": 1}\n{"Message": "context canceled", "Code": 0, "Type": "error"}\n',
        "context canceled",
      ],
      ["Kubo", 200, '{"Hash": "QmOther"}\n', "pinned policy.rego under another CID"],
      ["Pinata", 401, '{"error": {"code": 401, "message": "Not Authorized"}}', "Pinata answered 401: Not Authorized"],
      ["Pinata", 429, '{"error": "Too many requests"}', "Pinata answered 429: Too many requests"],
      ["Pinata", 502, "<html>Bad gateway</html>", "Pinata answered 502"],
    ];
    for (const [name, status, text, cause] of ERRORS) {
      it(`writes nothing when ${cause}`, async () => {
        reply = () => [status, text];
        const env =
          name === "Kubo" ? { IPFS_API_URL: service.url } : { PINATA_JWT: "a.b.c", PINATA_UPLOAD_URL: service.url };
        await refuses("publish b --output none.json", cause, { env });
        expect(list()).not.to.include("none.json");
      });
    }

    it("says so when the service drops the connection", async () => {
      const rude = await listen((_request, _body, response) => response.destroy());
      await refuses(`publish b --kubo ${rude.url}`, "did not answer");
      rude.close();
    });
  });
});
