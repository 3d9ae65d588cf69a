// Takes the README's picture of the dashboard: npm run build && npx jiti scripts/screenshot.ts
// It is set in Inter if that font is installed, as the dashboard is.
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';
import { briefing, refunds } from '../examples/dashboard.ts';
import { launchChromium } from '../test/support/chromium.ts';
import { startService } from '../test/system/dashboard/service.ts';

const browser = await launchChromium();
const service = await startService([briefing, refunds]);
try {
  const run = await service.client.start(briefing, { topic: 'The third quarter' }, { id: 'briefing-q3' });
  await run.nextQuestion();
  const page = await browser.newPage({ viewport: { width: 1200, height: 780 }, deviceScaleFactor: 1.5 });
  await page.goto(`${service.url}#/runs/${run.id}`);
  await page.getByRole('button', { name: 'Yes' }).waitFor();
  await sharp(await page.screenshot({ animations: 'disabled' }))
    .png({ palette: true, dither: 0 })
    .toFile(fileURLToPath(new URL('../docs/dashboard.png', import.meta.url)));
} finally {
  await browser.close();
  await service.stop();
}
