// A web app's server, which the test bundles. It prints what each part of Perdure gave, or the message of its error.
import { createAgent, modelFromEnv } from 'perdure/agents';
import { connect } from 'perdure/client';
import { createHandler } from 'perdure/http';
import type { dated } from './bundled-graph.ts';

const orMessage = (work: Promise<unknown>) => work.catch((error) => error.message);

async function main() {
  const client = await connect(JSON.parse(process.argv[2]));
  const run = await client.start<typeof dated>('dated', { year: 2030 });
  const graphs = [createAgent({ name: 'helper', model: modelFromEnv() })];
  const handler = createHandler({ client, graphs, authenticate: () => ({ userId: 'ada' }) });
  const get = async (path: string) => (await handler(new Request(`http://127.0.0.1${path}`))).text();
  const remember = () =>
    client
      .store()
      .put(['notes'], 'one', { text: 'Hello' })
      .then(() => 'stored');
  const seen = {
    year: (await run.result()).start.getUTCFullYear(),
    version: JSON.parse(await get('/openapi.json')).info.version,
    chat: await get('/api/graphs/helper/chat/new/messages'),
    dashboard: await get('/'),
    store: [await orMessage(remember()), await orMessage(remember())],
    embedded: await orMessage(connect().then((local) => local.close().then(() => 'started'))),
  };
  console.log(JSON.stringify(seen));
  await client.close();
}

main();
