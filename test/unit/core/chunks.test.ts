import { expect, test } from 'vitest';
import { packChunks, toChunks } from '../../../src/core/steps/chunks.ts';

test('packing pages twice changes nothing', () => {
  for (let count = 990; count < 1030; count++) {
    const pages = toChunks(Array(count).fill({ to: 'a', input: 'x'.repeat(255) }));
    expect(packChunks(pages).map(({ to }) => to)).toEqual(pages.map(({ to }) => to));
  }
});
