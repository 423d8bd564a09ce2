//! From the command line, or the lock file, to staged packages.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, anyhow, ensure};

use super::fetch::Fetcher;
use crate::catalog::install::{Offer, Offers, Package, Pin, Source, State, Target};
use crate::cli::{list, misuse};
use crate::ui;

pub type Packages = Vec<Result<Package>>;

pub async fn from_source(
    source: &Source,
    names: &[String],
    fetcher: &mut Fetcher<'_>,
) -> Result<Packages> {
    let root = fetcher.fetch(source, None).await?.root;
    let offers = Offers::of(source, &root).map_err(misuse)?;
    for problem in &offers.problems {
        let path = problem.path.strip_prefix(&root).unwrap_or(&problem.path);
        ui::notice(&format!("skipped {}: {}", path.display(), problem.cause));
    }
    let mut packages = Vec::new();
    let mut taken = BTreeSet::new();
    for offer in choose(&offers, names, source).map_err(misuse)? {
        let package = async {
            ensure!(
                taken.insert(&offer.name),
                "the source has two of that name, and the first counts"
            );
            let source = offer.source.clone().map_err(anyhow::Error::msg)?;
            let fetched = fetcher.fetch(&source, None).await?;
            let mut pin = offer.pin(&source, &fetched.root)?;
            pin.commit = fetched.commit;
            Package::stage(&offer.name, pin, &fetched.root)
        };
        packages.push(package.await.with_context(|| format!("cannot install {}", offer.name)));
    }
    Ok(packages)
}

fn choose<'a>(offers: &'a Offers, names: &[String], source: &Source) -> Result<Vec<&'a Offer>> {
    ensure!(!offers.main.is_empty(), "{} holds no skill, plugin or marketplace", source.place);
    let menu = || {
        let row = |offer: &Offer| vec![offer.name.clone(), offer.description.clone()];
        list::columns(&offers.main.iter().map(row).collect::<Vec<_>>())
    };
    if names.is_empty() {
        let is_clear = !offers.is_marketplace || offers.main.len() == 1;
        ensure!(
            is_clear,
            "this is a marketplace; after it, name the plugins that you want:\n{}",
            menu()
        );
        return Ok(offers.main.iter().collect());
    }
    let named = |name: &String| {
        offers.named(name).ok_or_else(|| anyhow!("the source has no `{name}`. It has:\n{}", menu()))
    };
    BTreeSet::from_iter(names).into_iter().map(named).collect()
}

/// What the lock file lists and the target lacks; with `update`, the newest of each.
pub async fn from_lock(
    pins: &BTreeMap<String, Pin>,
    update: bool,
    target: &Target,
    fetcher: &mut Fetcher<'_>,
) -> Packages {
    let mut packages = Vec::new();
    for (name, pin) in pins {
        let package = async {
            if !update && target.state(name, Some(pin))? == State::AsInstalled {
                return Ok(None);
            }
            let fetched =
                fetcher.fetch(&pin.source, pin.commit.as_deref().filter(|_| !update)).await?;
            let mut wanted = pin.clone();
            wanted.commit = fetched.commit;
            let package = Package::stage(name, wanted, &fetched.root)?;
            ensure!(
                update || package.pin.sha256 == pin.sha256,
                "the source's files are not those in the lock file; to take them, use --update"
            );
            Ok(Some(package))
        };
        packages
            .extend(package.await.with_context(|| format!("cannot install {name}")).transpose());
    }
    packages
}
