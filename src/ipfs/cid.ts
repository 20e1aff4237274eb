const CHUNK_BYTES = 256 * 1024;
const MOST_LINKS = 174;

/** Version 1, with SHA-256 and raw leaves, as `ipfs add --cid-version 1` gives it. Nothing is stored or sent. */
export async function cidOf(bytes: Uint8Array): Promise<string> {
  const [{ importBytes }, { fixedSize }, { balanced }] = await Promise.all([
    import("ipfs-unixfs-importer"),
    import("ipfs-unixfs-importer/chunker"),
    import("ipfs-unixfs-importer/layout"),
  ]);
  const nowhere = { put: <Key>(key: Key): Key => key };
  const layout = {
    chunker: fixedSize({ chunkSize: CHUNK_BYTES }),
    layout: balanced({ maxChildrenPerNode: MOST_LINKS }),
  };
  return String((await importBytes(bytes, nowhere, { cidVersion: 1, rawLeaves: true, ...layout })).cid);
}
