import { randomUUID } from 'node:crypto';
import { mkdir, mkdtemp, readdir, readFile, rename, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StateGraph } from 'perdure';
import { afterAll, expect, test } from 'vitest';
import {
  addReading,
  attachFile,
  type ReadingOptions,
  readingState,
} from '../../../src/kits/documents/reading/reading-nodes.ts';
import { historyBytes, useCluster } from '../../support/cluster.ts';
import { lockedPdf, noise, pdfOf, phrase, scanOf } from './reading-fixtures.ts';

const cluster = useCluster();
const folder = await mkdtemp(join(tmpdir(), 'perdure-reading-runs-'));
afterAll(() => rm(folder, { recursive: true }));

function graphOf(name: string, options: ReadingOptions = {}) {
  const builder = new StateGraph(name, { state: readingState, prepareInput: attachFile }).addNode('after', () => {});
  return addReading(builder, options, 'after').compile();
}

const saying = (text: string): Buffer => pdfOf(phrase(20, 100, text));

test('a killed worker repeats one page, and no page needs the path or the whole file', async () => {
  const PAGE_QUEUE = randomUUID();
  const [file, LEDGER] = [join(folder, 'scan.pdf'), join(folder, 'ledger')];
  const scan = scanOf(await Promise.all(Array.from({ length: 4 }, noise)));
  await writeFile(file, scan);
  await writeFile(LEDGER, '');
  const seen = async () => (await readFile(LEDGER, 'utf8')).split('\n').filter(Boolean);
  const blobs = join(folder, 'blobs');
  const { client, worker, workerProcess } = await cluster.queue({ blobs });
  const graph = graphOf('scan', { pageTaskQueue: PAGE_QUEUE, maxConcurrentPages: 1 });
  const run = await client.start(graph, { file });
  await rm(file);

  await worker([graph]);
  const pageWorker = (HANG_ON?: string) =>
    workerProcess('reading-graphs.js', { taskQueue: PAGE_QUEUE, env: { LEDGER, PAGE_QUEUE, HANG_ON } });
  const first = await pageWorker('3');
  await expect.poll(seen).toHaveLength(3);
  await first.kill();
  // The next worker has no cache, so it would miss the whole file if it asked for it.
  const stored = (await readdir(blobs, { recursive: true })).map((name) => join(blobs, name));
  const sizes = await Promise.all(stored.map(async (path) => (await stat(path)).size));
  const whole = stored.filter((_, index) => sizes[index] >= scan.length);
  expect(whole).not.toEqual([]);
  for (const path of whole) await rename(path, `${path}.away`);
  await pageWorker();
  await expect.poll(seen).toHaveLength(5);
  for (const path of whole) await rename(`${path}.away`, path);

  const result = await run.result();
  const [one, two, three, again, four, ...more] = await seen();
  expect([new Set([one, two, three, four]).size, again, more]).toEqual([4, three, []]);
  const pages = [one, two, three, four].map((text, index) => ({ page: index + 1, method: 'ocr', text }));
  expect(result).toEqual({ file, pages });

  const histories = await cluster.histories(run.id);
  expect(historyBytes(histories)).toBeLessThan(100_000);
  const summaries = histories[0].events
    .filter((event) => event.activityTaskScheduledEventAttributes?.activityType.name === 'scan.readPage')
    .map((event) => JSON.parse(String(event.userMetadata.summary.data)));
  expect(summaries).toEqual([1, 2, 3, 4].map((page) => expect.stringContaining(`#${page}`)));
});

test('a path that reaches a worker is read only inside its folder', async () => {
  const inbox = join(folder, 'inbox');
  const outside = join(folder, 'private.pdf');
  await mkdir(inbox);
  await writeFile(join(inbox, 'a.pdf'), saying('Inside'));
  await writeFile(outside, saying('Private'));
  await symlink(outside, join(inbox, 'link.pdf'));
  const { client } = await cluster.serve([graphOf('closed'), graphOf('inbox', { folder: inbox })]);
  const read = async (graph: string, file: unknown) =>
    (await client.start(graph, { file })).result().then(
      ({ pages }) => pages[0].text,
      ({ code }) => code,
    );

  const cases = [
    ['closed', outside, 'FORBIDDEN'],
    ['closed', saying('Bytes'), 'Bytes'],
    ['closed', { name: 'b.pdf', bytes: saying('Base64').toString('base64') }, 'Base64'],
    ['inbox', 'a.pdf', 'Inside'],
    ['inbox', join(inbox, 'a.pdf'), 'Inside'],
    ['inbox', outside, 'FORBIDDEN'],
    ['inbox', '../private.pdf', 'FORBIDDEN'],
    ['inbox', 'link.pdf', 'FORBIDDEN'],
  ] as const;
  expect(await Promise.all(cases.map(([graph, file]) => read(graph, file)))).toEqual(cases.map((one) => one[2]));
});

test('the client refuses a bad file before there is a run, and reads the file of each turn of a thread', async () => {
  const graph = graphOf('turns');
  const { client } = await cluster.serve(graph);
  await expect(client.start(graph, { file: join(folder, 'none.pdf') })).rejects.toThrow('does not exist');
  for (const text of ['First', 'Second']) {
    const file = join(folder, `${text}.pdf`);
    await writeFile(file, saying(text));
    const turn = await client.thread(graph, 'inbox').send({ file });
    expect(await turn.result()).toEqual({ file, pages: [{ page: 1, method: 'text', text }] });
  }
});

test('a password is asked for on the worker, and stays out of history', async () => {
  const graph = graphOf('locked', { password: (name, ctx) => `${ctx.context.tenantId}-${name}-barley` });
  const { client } = await cluster.serve(graph);
  const file = { name: 'pay', bytes: lockedPdf(phrase(20, 100, 'Salary'), 'acme-pay-barley') };
  const run = await client.start(graph, { file }, { context: { tenantId: 'acme' } });
  expect((await run.result()).pages[0].text).toBe('Salary');
  const asText = (_key: string, value: { type?: string; data?: number[] } | null) =>
    value?.type === 'Buffer' ? Buffer.from(value.data).toString() : value;
  const history = JSON.stringify(await cluster.histories(run.id), asText).replace(/"[\w+/]{24,}=*"/g, (base64) =>
    Buffer.from(base64, 'base64').toString(),
  );
  expect(history).toContain('Salary');
  expect(history).not.toContain('barley');
});
