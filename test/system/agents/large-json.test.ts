import { expect, test } from 'vitest';
import { jsonIn } from '../../../src/kits/agents/json.ts';

const all = (text: string) => [...jsonIn(text)];

// Work that grew with the square of a megabyte would outlast the test's timeout.
test.each(['{', '[]', '```\n', '"', '{"a":', '1 ', '"a"b', '/*', ' '])(
  'a megabyte of %j is read to its end',
  (piece) => {
    const blocks = (count: number) =>
      Array.from({ length: count }, (_, n) => `[${n},${piece.repeat(999_000 / count / piece.length)}]`).join(' ');
    for (const text of [blocks(5), blocks(60), piece.repeat(1e6 / piece.length)])
      expect(all(`\`\`\`\n{"whole": true}\n\`\`\`\n${text}`)[0]).toEqual({ whole: true });
  },
);
