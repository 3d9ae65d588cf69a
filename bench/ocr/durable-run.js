// Reads a file as a run does, with a server, a worker and a client of its own: durable-run.js FILE TEXT_FILE ENGINE
import { writeFileSync } from 'node:fs';
import { StateGraph } from '../../dist/index.js';
import { addReading, attachFile, readingState } from '../../dist/kits/documents/reading/reading-nodes.js';
import { startTestEnvironment } from '../../dist/testing/index.js';

// The worker would take these as its own, and leave the client waiting.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

const [file, textFile, engine] = process.argv.slice(2);
const builder = new StateGraph('scan', { state: readingState, prepareInput: attachFile }).addNode('after', () => {});
const graph = addReading(builder, { engine }, 'after').compile();
const { client, stop } = await startTestEnvironment({ graphs: [graph] });
try {
  const { pages } = await (await client.start(graph, { file })).result();
  writeFileSync(textFile, pages.map(({ text }) => text).join('\f'));
} finally {
  await stop();
}
