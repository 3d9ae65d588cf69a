import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PerdureError } from 'perdure';
import { scriptedModel, startTestEnvironment, type TestEnvironment } from 'perdure/testing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { booking } from '../../../examples/cookbook/booking.ts';
import { calculatorOn } from '../../../examples/cookbook/calculator.ts';
import { researchOn } from '../../../examples/cookbook/cited-research.ts';
import { boardOn } from '../../../examples/cookbook/consensus-team.ts';
import { salesByRegion } from '../../../examples/cookbook/csv-pipeline.ts';
import { assistantOn } from '../../../examples/cookbook/lasting-memory.ts';
import { reviewersOn } from '../../../examples/cookbook/parallel-reviewers.ts';
import { qualityGateOn } from '../../../examples/cookbook/quality-gate.ts';
import { calendarOn } from '../../../examples/cookbook/repair-tool-calls.ts';
import { wikiOn } from '../../../examples/cookbook/shared-knowledge.ts';
import { experts } from '../../../examples/cookbook/tenant-knowledge-graph.ts';
import { routerOn } from '../../../examples/cookbook/typed-router.ts';
import { calls, lines, say } from '../../support/agents.ts';
import { collect } from '../../support/cluster.ts';

const json = JSON.stringify;

/** A script that is given the whole prompt, and its last message, as text. */
const replying = (script) =>
  scriptedModel(({ prompt }) => script({ all: lines(prompt).join('\n'), last: lines(prompt).at(-1) }));
const toolResults = ({ messages }) => lines(messages).filter((line) => line.startsWith('tool'));

/** Writes a statement down, searches for a question, and answers with what its tool said. */
const remembering = replying(({ last }) => {
  const text = last.replace(/^\w+: /, '');
  if (last.startsWith('tool')) return text;
  return text.endsWith('?')
    ? calls(['search_memory', { query: text }])
    : calls(['write_memory', { key: 'fact', text }]);
});

const calculator = calculatorOn(
  scriptedModel([
    calls(['calculate', { operation: 'add', a: 17, b: 25 }], ['calculate', { operation: 'divide', a: 1, b: 0 }]),
    'Done.',
  ]),
);

const reviewers = reviewersOn(
  replying(({ all }) => {
    if (all.includes('for performance') && all.includes('outage')) return new PerdureError('DOWN', 'No model now.');
    const unsafe = all.includes('for security') && all.includes('SELECT');
    return json({ findings: unsafe ? [{ problem: 'Injection', blocking: true }] : [] });
  }),
);

const qualityGate = qualityGateOn(
  replying(({ all, last }) => {
    if (!all.includes('Grade')) return last.includes('Improve it: Rhyme') ? 'Wheel deal' : 'We fix bikes';
    return json({ score: last.includes('Wheel deal') && !last.includes('hopeless') ? 9 : 4, advice: 'Rhyme' });
  }),
);

const router = routerOn(replying(({ last }) => `{"ticket": ${last.replace('user: ', '')}}`));
const assistant = assistantOn(remembering);
const wiki = wikiOn(remembering);

const calendar = calendarOn(
  replying(({ all, last }) => {
    if (last.includes('Mend this text')) return json({ from: '2023-02-01', to: '2023-03-01' });
    if (all.includes('tool: ')) return 'Done.';
    return calls(
      ['days_between', "{from: '2024-02-01', to: '2024-03-01',}"],
      ['days_between', 'from 2023-02-01 until 2023-03-01'],
      ['days_between', { from: '2023-02-30', to: '2023-03-01' }],
    );
  }),
);

const board = boardOn(
  replying(({ all }) => {
    const [, name] = /speak for (\w+)/.exec(all);
    const waits = name === 'legal' || (name === 'support' && !all.includes('does not agree yet'));
    return json({ vote: waits ? 'wait' : 'ship', reason: `The view of ${name}` });
  }),
);

const cited = { text: 'It is 2,850 km long.', url: 'https://example.com/length', quote: 'flows for 2,850 km' };
const misquoted = { ...cited, quote: 'flows for 9,000 km' };
const misplaced = { ...cited, url: 'https://example.com/source' };
const researcher = replying(({ all, last }) => {
  if (all.includes('Write web searches')) return json({ queries: ['length', 'source'] });
  return json({ claims: last.includes('9,000') ? [cited, misplaced] : [cited, misquoted] });
});
const SNIPPETS = { length: 'The Danube flows for 2,850 km.', source: 'It rises in the Black Forest.' };
const searchEngine = createServer(({ url }, response) => {
  const query = new URL(url, 'http://127.0.0.1').searchParams.get('q');
  response.end(json({ results: [{ title: query, url: `https://example.com/${query}`, content: SNIPPETS[query] }] }));
});

const folder = mkdtempSync(join(tmpdir(), 'perdure-cookbook-'));
let research: ReturnType<typeof researchOn>;
let env: TestEnvironment;

beforeAll(async () => {
  await new Promise<void>((resolve) => searchEngine.listen(0, '127.0.0.1', resolve));
  research = researchOn(researcher, `http://127.0.0.1:${searchEngine.address().port}/search`);
  const scripted = [calculator, reviewers, qualityGate, router, assistant, wiki, calendar, research, board];
  env = await startTestEnvironment({ graphs: [salesByRegion, experts, booking, ...scripted] });
});

afterAll(async () => {
  await env?.stop();
  searchEngine.close();
  rmSync(folder, { recursive: true });
});

const run = async (graph, input, context?) => (await env.client.start(graph, input, { context })).result();

function runCsv(content: string | Buffer) {
  const file = join(mkdtempSync(join(folder, 'csv-')), 'sales.csv');
  writeFileSync(file, content);
  return run(salesByRegion, { file });
}

test('the CSV pipeline gives the same totals however the file was saved', async () => {
  const clean = readFileSync(new URL('../../../examples/cookbook/sales.csv', import.meta.url), 'utf8');
  const windows = `\uFEFF${clean.replace(/\r?\n/g, '\r\n').replace('Region', '"REGION"')}`;
  const saved = [clean, windows, Buffer.from(windows, 'utf16le'), Buffer.from(windows, 'utf16le').swap16()];
  for (const result of await Promise.all(saved.map(runCsv))) {
    expect(result).toEqual({
      totals: [
        { region: 'North', total: 288.9 },
        { region: 'South', total: 180.5 },
      ],
      rejected: [{ row: 5, cells: ['South', 'Chair', 'unknown'] }],
    });
  }
});

test('the CSV pipeline reads quoted fields, and refuses a broken file', async () => {
  expect(await runCsv('amount,region\r\n1.5,"A, ""B""\r\nC"\r\n2,')).toEqual({
    totals: [{ region: 'A, "B"\nC', total: 1.5 }],
    rejected: [{ row: 3, cells: ['2', ''] }],
  });
  await expect(runCsv('region,amount\n"North,1\n')).rejects.toThrow('Row 2 has a stray quote');
  await expect(runCsv('')).rejects.toThrow('no "region" column');
});

test('the calculator calculates, and refuses a division by zero', async () => {
  const results = toolResults(await run(calculator, say('Sums, please.')));
  expect(results).toEqual(['tool: 42', expect.stringContaining('no finite result')]);
});

test('reviewers approve only if all of them answer and none blocks', async () => {
  const [fine, unsafe, partial] = await Promise.all(['1', 'SELECT', 'outage'].map((code) => run(reviewers, { code })));
  expect(fine).toEqual({ approved: true, findings: [], failed: [] });
  expect(unsafe).toMatchObject({ approved: false, findings: [{ aspect: 'security', problem: 'Injection' }] });
  expect(partial).toMatchObject({ approved: false, findings: [], failed: [{ aspect: 'performance' }] });
});

test('the quality gate feeds advice back, and says when it gave up', async () => {
  expect(await Promise.all(['bikes', 'hopeless'].map((brief) => run(qualityGate, { brief })))).toEqual([
    { draft: 'Wheel deal', score: 9, passed: true },
    { draft: 'Wheel deal', score: 4, passed: false },
  ]);
});

test.for([
  [
    { kind: 'refund', orderId: '7' },
    { queue: 'billing', subject: 'Refund order 7' },
  ],
  [
    { kind: 'bug', severity: 'high' },
    { queue: 'on-call', subject: 'Bug report' },
  ],
  [
    { kind: 'other', topic: 'Hours' },
    { queue: 'support', subject: 'Hours' },
  ],
])('the router routes %j', async ([ticket, routed]) => {
  expect(await run(router, { text: json(ticket) })).toEqual(routed);
});

test('a memory lasts to the next run, for its user alone', async () => {
  await run(assistant, say('My diet is vegetarian.'), { userId: 'ada' });
  const [ada, bo] = await Promise.all(['ada', 'bo'].map((userId) => run(assistant, say('My diet?'), { userId })));
  expect(ada.answer).toContain('vegetarian');
  expect(bo.answer).toBe('[]');
});

test('one agent reads what another filed, within a tenant', async () => {
  const question = 'Who owns billing?';
  expect(await run(wiki, { notes: 'Bo owns billing.', question }, { tenantId: 'acme' })).toContain('Bo owns');
  const later = await Promise.all(['acme', 'globex'].map((tenantId) => run(wiki, { question }, { tenantId })));
  expect(later).toEqual([expect.stringContaining('Bo owns'), '[]']);
});

test('bad calls are repaired, mended by an agent, or sent back', async () => {
  const results = toolResults(await run(calendar, say('How many days?')));
  expect(results.toSorted()).toEqual([expect.stringMatching(/^tool \(failed\).*date/s), 'tool: 28', 'tool: 29']);
});

test('research keeps only the claims whose quotes are in their own source', async () => {
  expect(await run(research, { question: 'How long is the Danube?' })).toEqual({
    claims: [cited],
    rejected: [misquoted],
  });
  const [, , second, third] = researcher.requests.map(({ prompt }) => lines(prompt).at(-1));
  expect(second).toContain(`"rejected":${json([misquoted])}`);
  expect(third).toContain(`"rejected":${json([misplaced])}`);
});

test('the team agrees in its second round, and reports who did not', async () => {
  expect(await run(board, say('Ship or wait?'))).toMatchObject({
    output: { vote: 'ship' },
    decision: { agreed: true, by: ['engineering', 'sales', 'support'], dissent: [{ member: 'legal', round: 2 }] },
  });
});

test("the knowledge graph answers from the tenant's own data", async () => {
  const ask = (tenantId, skill) => run(experts, { skill }, { tenantId });
  const found = await Promise.all([ask('acme', 'SQL'), ask('acme', 'TypeScript'), ask('globex', 'TypeScript')]);
  expect(found).toEqual([['Ada', 'Bo'], ['Ada'], ['Cy']]);
  await expect(run(experts, { skill: 'SQL' })).rejects.toMatchObject({ code: 'TENANT_REQUIRED' });
});

test('a declined booking releases its own reservations', async () => {
  expect(await run(booking, { city: 'Lisbon', nights: 3, cardLimit: 1000 })).toMatchObject({ total: 650 });
  const declined = await env.client.start(booking, { city: 'Oslo', nights: 3, cardLimit: 500 });
  await expect(declined.result()).rejects.toMatchObject({ code: 'DECLINED' });
  expect((await declined.report()).compensations.map(({ activity }) => activity)).toEqual([
    'booking.stay',
    'booking.fly',
  ]);
  const held = await collect(env.client.store().list(['reservations']));
  expect(held.map(({ value }) => value).sort()).toEqual(['Flight to Lisbon', 'Hotel in Lisbon']);
});
