import { PostgresSaver } from '@langchain/langgraph-checkpoint-postgres';
import pg from 'pg';
import { answerParent, settingsFromParent } from '../../child.js';
import { timeLangGraph } from '../langgraph.js';

const TABLES = ['checkpoints', 'checkpoint_blobs', 'checkpoint_writes'];

const pool = new pg.Pool({ connectionString: settingsFromParent().url, idleTimeoutMillis: 0 });
const checkpointer = new PostgresSaver(pool);
await checkpointer.setup();

/** Each measurement has empty tables, and connections that are open already. */
async function runs(work) {
  await pool.query(`TRUNCATE ${TABLES.join(', ')}`);
  const ms = await timeLangGraph(work, checkpointer);
  const sizes = TABLES.map((table) => `(SELECT coalesce(sum(pg_column_size(each.*)), 0) FROM ${table} AS each)`);
  const { rows } = await pool.query(`SELECT ${sizes.join(' + ')} AS bytes`);
  return { ms, bytes: Number(rows[0].bytes) };
}

answerParent(runs);
