import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

test("the script carries its libraries' licences", () => {
  const script = readFileSync('dist/dashboard/dashboard.js', 'utf8');
  for (const name of ['preact', '@dagrejs/dagre', '@dagrejs/graphlib'])
    expect(script).toContain(`/*! ${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8').trim()}`);
});
