import { START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { collect, useCluster } from '../../support/cluster.ts';
import { asking, echo } from './graphs.ts';
import { big, inNamespace } from './namespace.ts';

const cluster = useCluster();
const find = async (client, id: string) => (await collect(client.schedules.list())).find((one) => one.id === id);

test('starts runs with their input and context, which show in the list of runs', async () => {
  const greet = new StateGraph('greet', { state: { at: z.date(), who: z.string().optional() } })
    .addNode('name', (_state, ctx) => ({ who: ctx.context.tenantId }))
    .addEdge(START, 'name')
    .compile();
  const { client } = await cluster.serve(greet);
  const at = new Date(5);
  await client.schedules.create(greet, { at }, { id: 'often', every: '1s', context: { tenantId: 'acme' } });
  const completed = () => collect(client.list({ graph: greet, status: 'completed' }));
  await expect.poll(async () => (await completed()).length).toBeGreaterThan(1);

  await client.schedules.pause('often');
  await expect.poll(() => find(client, 'often')).toMatchObject({ graph: 'greet', every: 1000, paused: true });
  const { recentRuns, nextRunAt } = await find(client, 'often');
  expect(nextRunAt).toBeUndefined();
  await client.schedules.resume('often');
  await expect.poll(async () => (await find(client, 'often')).recentRuns.at(-1)).not.toBe(recentRuns.at(-1));

  await client.schedules.delete('often');
  expect(await find(client, 'often')).toBeUndefined();
  expect(await client.run(recentRuns[0]).result()).toEqual({ at, who: 'acme' });
  await expect(client.schedules.pause('often')).rejects.toMatchObject({ code: 'SCHEDULE_NOT_FOUND' });
});

test('keeps to a time zone, and is created once', async () => {
  const { client } = await cluster.queue();
  const options = { id: 'tokyo', cron: '30 9 * * *', timeZone: 'asia/tokyo' };
  const created = await client.schedules.create(echo, { text: 'a' }, options);
  expect(created).toMatchObject({ timeZone: 'Asia/Tokyo', overlap: 'skip', paused: false });
  expect(created.nextRunAt.toISOString()).toContain('T00:30:00');

  await client.schedules.pause('tokyo');
  expect((await client.schedules.create(echo, { text: 'a' }, options)).paused).toBe(true);
  const taken = { code: 'SCHEDULE_ID_TAKEN' };
  await expect(client.schedules.create(echo, { text: 'b' }, options)).rejects.toMatchObject(taken);
  await expect(client.schedules.create(echo, { text: 'a' }, { ...options, cron: '@daily' })).rejects.toMatchObject(
    taken,
  );
  await client.schedules.delete('tokyo');
  expect((await client.schedules.create(echo, { text: 'b' }, options)).paused).toBe(false);
});

test('skips, interrupts or joins a run that is still going', async () => {
  const { client } = await cluster.serve(asking);
  const overlaps = ['skip', 'interrupt', 'allow'];
  for (const id of overlaps) await client.schedules.create(asking, { text: '' }, { id, every: '1s', overlap: id });
  const count = async (overlap: string, status?: string) =>
    (await collect(client.list({ graph: asking, status }))).filter(({ id }) => id.startsWith(overlap)).length;
  await expect.poll(() => count('allow', 'waiting')).toBeGreaterThan(1);
  await expect.poll(() => count('interrupt', 'cancelled')).toBeGreaterThan(0);
  await expect.poll(() => count('skip')).toBe(1);
  for (const id of overlaps) await client.schedules.delete(id);
});

test('lets a scheduled run be deleted with its blobs, though the next one was handed its result', async () => {
  let runs = 0;
  const counting = new StateGraph('counting', { state: { text: z.string().optional() } })
    .addNode('write', () => ({ text: big(`${runs++},`) }))
    .addEdge(START, 'write')
    .compile();
  const { client, age, hashes } = await inNamespace(cluster, counting);
  await client.schedules.create(counting, {}, { id: 'often', every: '1s' });
  await expect.poll(() => runs).toBeGreaterThan(1);
  await client.schedules.pause('often');
  const { recentRuns } = await find(client, 'often');
  for (const id of recentRuns) await client.run(id).result();
  await age();
  const each = (await hashes()).length / recentRuns.length;
  expect((await client.run(recentRuns[0]).delete()).removed.blobs).toBe(each);
  expect((await client.gc()).removed.blobs).toBe(0);
});

test.each([
  [{}, 'either "cron"'],
  [{ cron: '* * * * *', every: '1h' }, 'not both'],
  [{ cron: '61 * * * *' }, 'minute, hour, day'],
  [{ cron: '* * * * *', timeZone: 'Mars/Olympus' }, '"timeZone" must be'],
  [{ every: '1h', timeZone: 'UTC' }, 'An interval has no time zone'],
  [{ every: '500ms' }, 'whole seconds'],
  [{ every: '1h', overlap: 'twice' }, '"overlap" must be'],
  [{ every: '1h', id: undefined }, 'needs "id"'],
])('refuses %j', async (options, words) => {
  const { client } = await cluster.queue();
  await expect(client.schedules.create(echo, { text: '' }, { id: 'bad', ...options })).rejects.toMatchObject({
    code: 'INVALID_CONFIGURATION',
    message: expect.stringContaining(words),
  });
});

test("leaves others' schedules alone", async () => {
  const { client } = await cluster.queue();
  const action = { type: 'startWorkflow', workflowType: 'other', taskQueue: 'none' };
  await cluster.temporal.schedule.create({ scheduleId: 'theirs', spec: {}, action });
  await expect
    .poll(async () => (await collect(cluster.temporal.schedule.list())).map(({ scheduleId }) => scheduleId))
    .toContain('theirs');
  expect(await find(client, 'theirs')).toBeUndefined();
  await expect(client.schedules.delete('theirs')).rejects.toMatchObject({ code: 'SCHEDULE_NOT_FOUND' });
});
