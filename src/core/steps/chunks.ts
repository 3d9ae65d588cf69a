import { roughSize } from '../../base/values/size.ts';
import { type BlobRef, TAG, type Wire } from '../../base/values/wire.ts';

/**
 * A page of sends or compensations. The workflow can read whom each is for even when the inputs are in the blob store.
 */
export type Chunk = {
  /** Who gets the inputs, in order: a name, and how many in a row. */
  to: [name: string, count: number][];
  inputs: Wire[] | BlobRef;
};

export interface ChunkItem {
  to: string;
  input: Wire;
}

const PAGE_BYTES = 256 * 1024;

export function toChunks(items: readonly ChunkItem[]): Chunk[] {
  return packChunks(items.map(({ to, input }) => ({ to: [[to, 1]], inputs: [input] })));
}

/** The same items in the same order, with small neighbouring pages joined. */
export function packChunks(chunks: readonly Chunk[]): Chunk[] {
  const packed: Chunk[] = [];
  let open: { to: Chunk['to']; inputs: Wire[] } | undefined;
  let room = 0;
  for (const chunk of chunks) {
    if (!Array.isArray(chunk.inputs)) {
      packed.push(chunk);
      open = undefined;
      continue;
    }
    // The items alone, so that a page is the sum of its parts and packing twice changes nothing.
    const size = roughSize(chunk.inputs) - roughSize([]);
    if (!open || size > room) {
      open = { to: [], inputs: [] };
      room = PAGE_BYTES;
      packed.push(open);
    }
    room -= size;
    for (const input of chunk.inputs) open.inputs.push(input);
    for (const [name, count] of chunk.to) {
      const last = open.to.at(-1);
      if (last?.[0] === name) last[1] += count;
      else open.to.push([name, count]);
    }
  }
  return packed;
}

export function itemsOf(chunks: readonly Chunk[]): ChunkItem[] {
  return chunks.flatMap(({ to, inputs }) =>
    to
      .flatMap(([name, count]) => new Array<string>(count).fill(name))
      .map((name, index) => ({
        to: name,
        input: Array.isArray(inputs) ? (inputs[index] ?? null) : { [TAG]: 'item', of: inputs, index },
      })),
  );
}
