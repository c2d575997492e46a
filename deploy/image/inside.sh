#!/usr/bin/env bash
# Run by build.sh inside the image's root: the installer's steps, and what only an image needs.
set -euo pipefail
RECIPE=$(dirname "$0")
# shellcheck source=deploy/install.sh
. "$RECIPE/../install.sh"
release=$PREFIX/release-image
wheel=$(echo /run/build/cit_station-*.whl)

say "Installing the station"
rm -f $STATE/station.toml
make_account
sed -i 's/^#hotspot = true/hotspot = true/' $STATE/station.toml
[ -x $release/bin/pip ] || $PYTHON -m venv $release
pip=("$release/bin/pip" install --quiet --disable-pip-version-check --no-cache-dir --no-compile)
"${pip[@]}" --only-binary :all: --constraint "$DEPLOY/constraints.txt" "$wheel"
"${pip[@]}" --force-reinstall --no-deps "$wheel"
site=$(echo $release/lib/python3*/site-packages)

# Numba knows its sources by their times, of which the image keeps whole seconds. A time that
# follows from their content also lets the next build use the kernels of this one.
digest=$(find "$site/analysis" -name '*.py' | sort | xargs cat | sha256sum | cut -c-7)
find "$site/analysis" -name '*.py' -exec touch --date="@$((10 ** 9 + 16#$digest))" {} +
$release/bin/python -m compileall -qq -x /tests/ "$site" || true
say "Compiling the kernels"
as_station $release/bin/python - $STATE <"$DEPLOY/warm_up.py"

keep_system_files $release
switch_to $release
cp -r --preserve=mode "$RECIPE"/files/. /
systemctl --quiet enable cit-station cit-first-boot
# The person has the keyboard. Nobody has a password, so a login prompt serves nobody.
systemctl --quiet mask ctrl-alt-del.target getty@.service autovt@.service \
    sleep.target suspend.target hibernate.target
# These would start at some moment of their own, perhaps during a test.
systemctl --quiet mask apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer \
    e2scrub_all.timer
