// Records a project's .perdure folder for test/release: node scripts/record-project.js NAME
// Run it once for each server that Perdure downloads, by PERDURE_TEMPORAL_PATH. Never replace one that was released.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Connection } from '@temporalio/client';
import Database from 'libsql';
import { connect } from 'perdure/client';
import { databaseVersion } from '../dist/platform/embedded-server/database.js';
import { createWorkerWithLimits } from '../dist/worker/create-worker.js';
import { graphsFor, SEALED, VALUES } from '../test/release/program.js';

const [name] = process.argv.slice(2);
if (!name) throw new Error('Name the release that it belongs to.');
const folder = mkdtempSync(join(tmpdir(), 'perdure-project-'));
process.env.PERDURE_DIR = folder;

const [client, sealed] = [await connect(), await connect(SEALED)];
await keepClosedRunsForACentury(client.address);
const graphs = graphsFor([{ toolCalls: [{ name: 'refund', input: { order: 7 } }] }]);
const limits = { partEvents: 40, inlineState: 500, inlineValue: 1500 };
const workers = await Promise.all([{}, SEALED].map((more) => createWorkerWithLimits({ graphs, ...more }, limits)));
for (const worker of workers) worker.run();

const ended = await client.start('keep', { values: VALUES }, { id: 'ended' });
await ended.answer((await ended.nextQuestion()).id, 'yes');
await ended.result();
await (await client.start('cached', {}, { id: 'first' })).result();

for (const waiting of [
  client.start('tour', {}, { id: 'tour', context: { tenantId: 'acme' } }),
  client.start('undone', {}, { id: 'undone' }),
  client.start('asking', 'piped', { id: 'asking' }),
  client.start('support', { messages: [{ role: 'user', content: 'Refund order 7.' }] }, { id: 'support' }),
  sealed.start('keep', { values: VALUES }, { id: 'sealed' }),
]) {
  await (await waiting).nextQuestion();
}

const thread = client.thread('chat', 'one', { tenantId: 'acme' });
for (const said of ['a', 'b']) await (await thread.send({ log: [said] })).result();
await client.store('acme').put(['notes'], 'tea', { text: 'Ada likes green tea', at: VALUES.date }, { vector: [1, 0] });
await client.schedules.create('cached', {}, { id: 'yearly', cron: '@yearly' });
await client.schedules.pause('yearly');

await Promise.all(workers.map((worker) => worker.shutdown()));
await client.start('cached', {}, { id: 'unbegun' });
// Lets the server's index of runs catch up.
await sleep(2000);
await Promise.all([client.close(), sealed.close()]);

const server = databaseVersion(folder).replace(/\.\d+$/, '');
const archive = fileURLToPath(new URL(`../test/release/projects/${name}-server-${server}.tar.gz`, import.meta.url));
const databases = ['temporal.db', 'store.db'];
for (const file of databases) new Database(join(folder, file)).exec('PRAGMA wal_checkpoint(TRUNCATE)');
const stored = [...databases, 'temporal.json', 'blobs'];
execFileSync('tar', ['czf', archive, '--owner=0', '--group=0', ...stored], { cwd: folder });
rmSync(folder, { recursive: true });
console.log(`Recorded ${stored.join(', ')}.`);

async function keepClosedRunsForACentury(address) {
  const connection = await Connection.connect({ address });
  const config = { workflowExecutionRetentionTtl: { seconds: 100 * 365 * 24 * 60 * 60 } };
  await connection.workflowService.updateNamespace({ namespace: 'default', config });
  await connection.close();
  await sleep(2000);
}
