export { type MetricsOptions, metrics } from '../../platform/telemetry/metrics/metrics.ts';
export { authorize } from './authorize.ts';
export { cache, cacheStats, clearCache } from './cache.ts';
export { circuitBreaker } from './circuit-breaker.ts';
export { concurrencyLimit } from './concurrency-limit.ts';
export { logging } from './logging.ts';
export { rateLimit } from './rate-limit.ts';
