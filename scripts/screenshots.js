// Retakes the README's pictures from `npm run demo`. Let the demo run for some minutes first, to fill its charts.
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { findProgram } from './programs.js';
import { run } from './run.js';

const [password, url = 'http://127.0.0.1:8080'] = process.argv.slice(2);
if (!password) {
  console.error(
    "Usage: npm run screenshots -- <the demo's password> [its URL]. It needs Chromium and pngquant.",
  );
  process.exit(2);
}

/** The demo's own file has too little to show. This one stays a draft. */
const SITES = `events {}

http {
    upstream orders {
        server 10.0.0.11:9001;
        server 10.0.0.12:9001;
    }

    server {
        listen 8000;
        server_name shop.example.com;

        location / {
            root /var/www/shop;
            try_files $uri /index.html;
        }

        location /api/ {
            proxy_pass http://orders/;
            proxy_read_timeout 30s;
        }
    }

    server {
        listen 8000;
        server_name blog.example.com;

        location ~ \\.php$ {
            fastcgi_pass unix:/run/php.sock;
        }
    }
}
`;

const browser = await chromium.launch({ executablePath: findProgram('chromium') });
const page = await browser.newPage({ reducedMotion: 'reduce' });
const button = (name) => page.getByRole('button', { name, exact: true });

async function open(path, colorScheme, width = 1360, height = 900) {
  await page.setViewportSize({ width, height });
  await page.emulateMedia({ colorScheme });
  await page.goto(`${url}/console${path}`);
}

async function save(name) {
  const path = join(import.meta.dirname, '../docs/images', `${name}.png`);
  // The page's figures arrive in several requests, and it never stops asking.
  await page.waitForTimeout(2_000);
  await page.screenshot({ path });
  run('pngquant', ['--force', '--strip', '--nofs', '--output', path, path]);
}

try {
  await open('/', 'light');
  await page.getByLabel('Name').fill('admin');
  await page.getByLabel('Password').fill(password);
  await button('Sign in').click();
  await page.locator('.chart canvas').first().waitFor();
  await page.mouse.move(0, 0);
  await save('overview');

  await open('/services/instances', 'dark');
  await page.getByRole('link', { name: 'catalog-1' }).waitFor();
  await save('services');

  await open('/nginx/groups/web/hosts', 'light', 1280, 800);
  const editor = page.getByRole('textbox', { name: 'Text of nginx.conf' });
  await editor.press('ControlOrMeta+a');
  await page.keyboard.insertText(SITES);
  await editor.press('ControlOrMeta+s');
  await page.getByText('Proxy to http://orders/').waitFor();
  await page.reload();
  await editor.getByText('proxy_pass').click();
  await editor.blur();
  await page.mouse.move(0, 0);
  await save('nginx');
} finally {
  await browser.close();
}
