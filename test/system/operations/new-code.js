import { START, StateGraph } from '../../../dist/index.js';

export const other = new StateGraph('other', { state: {} })
  .addNode('only', () => ({}))
  .addEdge(START, 'only')
  .compile();
