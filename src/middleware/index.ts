export { authorize } from './authorize.ts';
export { logging } from './logging.ts';
