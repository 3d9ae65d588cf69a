import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { SqliteSaver } from '@langchain/langgraph-checkpoint-sqlite';
import { answerParent, settingsFromParent } from '../../child.js';
import { timeLangGraph } from '../langgraph.js';

/** Each measurement has a new database, on the disk that the server's is on. Making its tables is not timed. */
async function runs(work) {
  const folder = mkdtempSync(join(settingsFromParent().folder, 'langgraph-'));
  const checkpointer = SqliteSaver.fromConnString(join(folder, 'checkpoints.db'));
  await checkpointer.getTuple({ configurable: { thread_id: 'none' } });
  const ms = await timeLangGraph(work, checkpointer);
  const rows = "SELECT sum(payload) FROM dbstat WHERE name IN ('checkpoints', 'writes')";
  const bytes = checkpointer.db.prepare(rows).pluck().get();
  checkpointer.db.close();
  rmSync(folder, { recursive: true });
  return { ms, bytes };
}

answerParent(runs);
