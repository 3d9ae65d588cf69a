import { CHAT_ROUTES } from '../bridges/chat/routes.ts';
import { CODEC_ROUTES } from '../bridges/codec/routes.ts';
import { MCP_ROUTE } from '../bridges/mcp/route.ts';
import type { Route } from '../route.ts';
import { GRAPH_ROUTES } from './graphs.ts';
import { ME_ROUTE } from './me.ts';
import { QUESTION_ROUTES } from './questions.ts';
import { RUN_CONTROL_ROUTES } from './run-controls.ts';
import { RUN_ROUTES } from './runs.ts';
import { SCHEDULE_ROUTES } from './schedules.ts';
import { SIGNAL_ROUTES } from './signals.ts';
import { THREAD_ROUTES } from './threads.ts';

/** Every route that takes a caller. `test/engine/http/isolation.test.ts` fails until it has a case for each. */
export const ROUTES: readonly Route[] = [
  ME_ROUTE,
  ...GRAPH_ROUTES,
  ...RUN_ROUTES,
  ...RUN_CONTROL_ROUTES,
  ...QUESTION_ROUTES,
  ...SIGNAL_ROUTES,
  ...THREAD_ROUTES,
  ...SCHEDULE_ROUTES,
  ...CHAT_ROUTES,
  MCP_ROUTE,
  ...CODEC_ROUTES,
];
