export { type ExecuteGraphOptions, executeGraph } from './execute-graph.ts';
