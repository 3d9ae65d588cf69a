// Records histories for test/release: node scripts/record-histories.js NAME
// Record a new set whenever the interpreter changes under `patched()`. Never replace one that was released.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Client, Connection } from '@temporalio/client';
import proto from '@temporalio/proto';
import { connect } from 'perdure/client';
import { startTestEnvironment } from 'perdure/testing';
import { createWorkerWithLimits } from '../dist/worker/create-worker.js';
import { chat, spin, tour, undone } from '../test/release/replay-graphs.js';
import { collect, order, overdue, paid, steered } from '../test/release/waiting-graphs.js';

const [name] = process.argv.slice(2);
if (!name) throw new Error('Give the set a name, such as the release that it belongs to.');
const env = await startTestEnvironment();
const { client, address } = env;
const limits = { partEvents: 40, inlineState: 500, inlineValue: 1500 };
const worker = await createWorkerWithLimits(
  { address, graphs: [tour, undone, chat, order, collect, overdue, steered] },
  limits,
);
worker.run();
const unlimited = await createWorkerWithLimits({ address, graphs: [spin], taskQueue: 'spin' }, {});
unlimited.run();
await (await client.start(spin, {}, { id: 'spin', taskQueue: 'spin' })).result();

const long = await client.start(tour, {}, { id: 'tour', context: { tenantId: 'acme' } });
const question = await long.nextQuestion();
await long.answer(question.id, 7).catch(() => undefined);
await long.answer(question.id, 'Ada');
await long.nextPause();
await long.updateState({ best: 99 });
await long.resume();
await long.result();

const cancelled = await client.start(undone, {}, { id: 'undone' });
await cancelled.nextQuestion();
await cancelled.cancel();
await cancelled.outcome();

const thread = client.thread(chat, 'one');
for (const id of ['a', 'b', 'c'])
  await (await thread.send({ log: [id] }, { id, ifBusy: id === 'a' ? 'reject' : 'queue' })).result();
await (await client.run('thread/chat/one/a').fork('1', { id: 'fork', update: { best: 5 } })).result();

const elsewhere = await connect({ address, taskQueue: 'elsewhere' });
await elsewhere.signal(paid, 2, { key: 'A-17', id: 'first' });
await elsewhere.close();
const waiting = await client.start(order, {}, { id: 'order' });
for await (const { type, question } of waiting.events()) {
  if (type !== 'question' || question.prompt !== 'Ready?') continue;
  await waiting.signal(paid, 1, { id: 'first' });
  await waiting.answer(question.id, 'yes');
}
await waiting.result();
await (await client.start(overdue, {}, { id: 'overdue' })).outcome();

const conversation = client.thread(steered, 'one');
const broken = await conversation.send({ log: ['a'] }, { id: 'a' });
await broken.answer((await broken.nextQuestion()).id, 'yes');
await broken.outcome();
await (await broken.resume()).result();
const held = await conversation.send({ log: ['b'] }, { id: 'b' });
const { id: holding } = await held.nextQuestion();
const steering = await conversation.send({ log: ['c'] }, { id: 'c', ifBusy: 'steer' });
await sleep(2000);
await held.answer(holding, 'yes');
await steering.result();
// Lets the server's index of runs catch up.
await sleep(2000);

const connection = await Connection.connect({ address });
const histories = [];
for await (const { workflowId, history } of new Client({ connection }).workflow.list().intoHistories()) {
  histories.push({
    workflowId,
    history: Buffer.from(proto.temporal.api.history.v1.History.encode(anonymous(history)).finish()).toString('base64'),
  });
}
writeFileSync(
  new URL(`../test/release/histories/${name}.json.gz`, import.meta.url),
  gzipSync(JSON.stringify(histories)),
);
console.log(`Recorded ${histories.length} executions.`);
await Promise.all([connection.close(), worker.shutdown(), unlimited.shutdown()]);
await env.stop();

/** Identities and sticky queues are named after the machine. */
function anonymous(message) {
  for (const [key, value] of Object.entries(message)) {
    if (key === 'identity' || (key === 'name' && String(value).includes('@'))) message[key] = 'worker';
    else if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)) anonymous(value);
  }
  return message;
}
