// Runs a JSON file of graph cases, each with its `expected` result: npx jiti scripts/graph-cases.ts FILE
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { startTestEnvironment } from 'perdure/testing';
import { buildCase, runCase } from '../test/support/graph-case.ts';

const cases = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const env = await startTestEnvironment({ graphs: cases.map(buildCase) });
let failed = 0;
for (const spec of cases) {
  const got = await runCase(env.client, spec);
  if (isDeepStrictEqual(got, spec.expected)) continue;
  failed++;
  console.log(`${spec.name}: expected ${JSON.stringify(spec.expected)}, got ${JSON.stringify(got)}`);
}
await env.stop();
console.log(`${cases.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
